"""The main job on credentials as schools and offices write them.

Digital Bazaar's library signs them and the presentation, and `didcomm-messaging` carries it.
"""

import base64
import json
import os
import random
import subprocess
from pathlib import Path

import pytest

from degrees import results, review
from tokens import CONTEXT
from wire import ACK, PRESENTATION, PROPOSAL, REQUEST, new_id

V2 = "https://www.w3.org/ns/credentials/v2"
OPEN_BADGES = "https://purl.imsglobal.org/spec/ob/v3p0/context-3.0.3.json"
START = {"validFrom": "2025-01-01T00:00:00Z"}

ACHIEVEMENT = {
    "id": "urn:example:capsize-drill",
    "type": ["Achievement"],
    "name": "Capsize drill",
    "description": "Righted a scull.",
    "criteria": {"narrative": "Seen by a coach."},
}
ENDORSEMENT = {
    "@context": [V2, OPEN_BADGES],
    "id": "urn:example:endorsement",
    "type": ["VerifiableCredential", "EndorsementCredential"],
    "name": "Endorsement of the drill",
    "issuer": {"type": ["Profile"], "name": "Rowing Federation"},
    **START,
    "credentialSubject": {
        "id": ACHIEVEMENT["id"],
        "type": ["EndorsementSubject"],
        "endorsementComment": "Meets the national standard.",
    },
}
BADGE = {
    "suite": "eddsa-rdfc-2022",
    "endorsements": [{"suite": "eddsa-rdfc-2022", "credential": ENDORSEMENT}],
    "credential": {
        "@context": [V2, OPEN_BADGES],
        "id": "urn:example:badge",
        "type": ["VerifiableCredential", "OpenBadgeCredential"],
        "name": "Capsize drill",
        "issuer": {"type": ["Profile"], "name": "Weir Rowing Club"},
        **START,
        "credentialSubject": {"type": ["AchievementSubject"], "achievement": ACHIEVEMENT},
    },
}

SCHOOL = {"id": "https://school.example/", "name": "Fen College"}
TRANSCRIPT = {
    "suite": "Ed25519Signature2020",
    "credential": {
        "@context": [V2, {"@vocab": "https://school.example/terms#"}],
        "type": ["VerifiableCredential", "Transcript"],
        **START,
        "credentialSubject": {
            "average": 8.2,
            "courses": [
                {"name": "Hydrology", "grade": 8.2, "school": SCHOOL},
                {"name": "Surveying", "grade": 9.7, "school": {**SCHOOL, "town": "Ely"}},
            ],
            "retakes": [],
        },
    },
}

PICTURE = b"\xff\xd8\xff\xe0" + random.Random(1).randbytes(300_000)
PORTRAIT = f"data:image/jpeg;base64,{base64.b64encode(PICTURE).decode()}"
CARD = {
    "suite": "ecdsa-rdfc-2019",
    "credential": {
        "@context": [CONTEXT, "https://w3id.org/citizenship/v1"],
        "type": ["VerifiableCredential", "PermanentResidentCard"],
        "issuanceDate": START["validFrom"],
        "credentialSubject": {"type": ["PermanentResident", "Person"], "image": PORTRAIT},
    },
}


def descriptor(name, **fields):
    listed = [{"id": key, "path": [path], "filter": rule} for key, (path, rule) in fields.items()]
    return {"id": name, "constraints": {"fields": listed}}


TEXT = {"type": "string"}
SURVEYING = "$.credentialSubject.courses[?(@.name == 'Surveying')]"
DEFINITION = {
    "id": "admission",
    "input_descriptors": [
        descriptor(
            "badge",
            drill=("$.credentialSubject.achievement.name", {"const": "Capsize drill"}),
            endorser=("$.endorsement[0].issuer.name", TEXT),
            comment=("$.endorsement[0].credentialSubject.endorsementComment", TEXT),
        ),
        descriptor(
            "transcript",
            average=("$.credentialSubject.average", {"type": "number", "minimum": 8.2}),
            grade=(f"{SURVEYING}.grade", {"type": "number"}),
            school=(f"{SURVEYING}.school.name", TEXT),
        ),
        descriptor("card", portrait=("$.credentialSubject.image", TEXT)),
    ],
}


@pytest.fixture
def open_badges():
    folder = os.environ.get("NUNCIO_VECTORS") or pytest.fail("set NUNCIO_VECTORS")
    file = Path(folder, "real-credentials/contexts/open-badges-3.0.3.json")
    return {"url": OPEN_BADGES, "document": json.loads(file.read_text())}


def wallet(**order):
    script = Path(__file__).parents[1] / "node/wallet.js"
    made = subprocess.run(
        ["node", script], input=json.dumps(order), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(made.stdout)


def test_a_badge_a_transcript_and_a_portrait_are_reviewed(admin, peer, open_badges):
    admin.put("/v1/contexts", open_badges)
    admin.put("/v1/presentations/definitions", DEFINITION)
    invitation = peer.scan(admin.post("/v1/invitations", {"definitionId": "admission"})["shortUrl"])
    request = peer.receive(REQUEST, peer.send(PROPOSAL, pthid=invitation["id"]))
    asked, thread = request["attachments"][0]["data"]["json"], request["thid"]
    presentation = wallet(
        contexts=[open_badges],
        drafts=[BADGE, TRANSCRIPT, CARD],
        definition=asked["presentation_definition"],
        **asked["options"],
    )
    club = presentation["verifiableCredential"][0]["issuer"]["id"]
    admin.put("/v1/issuers/weir", {"name": "Weir Rowing Club", "dids": [club]})

    attachment = {
        "id": new_id(),
        "media_type": "application/ld+json",
        "format": "dif/presentation-exchange/submission@v1.0",
        "data": {"json": presentation},
    }
    peer.send(PRESENTATION, thid=thread, attachments=[attachment])

    operation = peer.receive(ACK, thread)["body"]["operation"]
    shown = admin.get(f"/v1/{operation['id']}")
    assert shown["fields"] == {
        "drill": "Capsize drill",
        "endorser": "Rowing Federation",
        "comment": "Meets the national standard.",
        "average": 8.2,
        "grade": 9.7,
        "school": "Fen College",
        "portrait": PORTRAIT,
    }
    assert [one.get("issuerName") for one in shown["credentials"]] == [
        "Weir Rowing Club",
        None,
        None,
    ]
    courses = shown["credentials"][1]["credential"]["credentialSubject"]["courses"]
    assert [one["school"] for one in courses] == [{**SCHOOL, "town": "Ely"}] * 2
    assert {"challenge", "domain", "holder_binding"} <= results(shown["checks"], "passed")

    assert review(admin, operation, approved=True)["status"] == "VERIFIED"
    assert peer.receive(ACK, thread)["body"] == {"status": "OK"}
