"""What every DIDComm v2 peer needs beside its library: message types, links and the transport."""

import base64
import json
import uuid
from urllib.parse import parse_qs, urlsplit

from nuncio_support import Inbox, Json, Response, request

ENCRYPTED = "application/didcomm-encrypted+json"

INVITATION = "https://didcomm.org/out-of-band/2.0/invitation"
PING = "https://didcomm.org/trust-ping/2.0/ping"
PING_RESPONSE = "https://didcomm.org/trust-ping/2.0/ping-response"
BASIC_MESSAGE = "https://didcomm.org/basicmessage/2.0/message"
EMPTY = "https://didcomm.org/empty/1.0/empty"
FORWARD = "https://didcomm.org/routing/2.0/forward"
PROBLEM_REPORT = "https://didcomm.org/report-problem/2.0/problem-report"
QUERIES = "https://didcomm.org/discover-features/2.0/queries"
DISCLOSE = "https://didcomm.org/discover-features/2.0/disclose"

PRESENT_PROOF = "https://didcomm.org/present-proof/3.0"
PROPOSAL = f"{PRESENT_PROOF}/propose-presentation"
REQUEST = f"{PRESENT_PROOF}/request-presentation"
PRESENTATION = f"{PRESENT_PROOF}/presentation"
ACK = f"{PRESENT_PROOF}/ack"

REVIEW = "urn:nuncio:didcomm/review/1.0"


def new_id() -> str:
    return str(uuid.uuid4())


def did_of(did_url: str) -> str:
    return did_url.partition("#")[0]


def b64encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def b64decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def invitation_link(base: str, invitation_id: str, did: str, goal_code: str = "connect") -> str:
    """The long link of an invitation from `did`."""
    body = {"goal_code": goal_code, "accept": ["didcomm/v2"]}
    invitation = {"type": INVITATION, "id": invitation_id, "from": did, "body": body}
    return f"{base}/?_oob={b64encode(json.dumps(invitation).encode())}"


def scan(link: str) -> Json:
    """The invitation that a long link holds, or that a short link leads to."""
    query = parse_qs(urlsplit(link).query)
    if "_oob" in query:
        invitation: Json = json.loads(b64decode(query["_oob"][0]))
    else:
        response = request("GET", link, headers={"Accept": "application/json"})
        assert response.status == 200, response.body
        invitation = response.json()
    assert invitation["type"] == INVITATION
    return invitation


def post_envelope(endpoint: str, envelope: bytes) -> Response:
    return request("POST", endpoint, envelope, {"Content-Type": ENCRYPTED})


def take_envelope(inbox: Inbox) -> bytes:
    delivery = inbox.take()
    assert delivery.content_type == ENCRYPTED
    return delivery.body
