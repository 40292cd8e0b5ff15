"""What must be true once everything has come to rest."""

from collections import Counter
from collections.abc import Iterable, Iterator

from nuncio_support import Admin, Json
from traffic import SUBMISSIONS, Traffic

ENDS = {("verified", "verified"), ("denied", "denied"), ("done", "done")}


def _twice(items: Iterable[object]) -> list[object]:
    return [item for item, count in Counter(items).items() if count > 1]


def _notes(admin: Admin) -> Iterator[str]:
    for connection in admin.items("/v1/connections"):
        for kept in admin.items(f"/v1/connections/{connection['id']}/messages"):
            if kept["direction"] == "inbound" and "content" in kept:
                yield kept["content"]


def audit(cluster: Admin, holder: Admin, traffic: Traffic) -> tuple[Json, dict[str, list[object]]]:
    """Returns the counts, and for each rule that was broken, what broke it."""
    ours, theirs = cluster.items("/v1/exchanges"), holder.items("/v1/exchanges")
    submissions, events = cluster.items(SUBMISSIONS), cluster.items("/v1/events")
    held = [one["data"]["credentialSubject"] for one in holder.items("/v1/credentials")]
    serials = [subject["serial"] for subject in held if "serial" in subject]
    notes = [*_notes(cluster), *_notes(holder)]

    acknowledged, heard = traffic.acknowledged, {one["threadId"]: one["state"] for one in theirs}
    status = {one["id"]: one["status"] for one in submissions}
    proofs = [one for one in ours if one["role"] == "verifier"]
    offered = [
        one["terms"]["credential"]["credentialSubject"]["serial"]
        for one in ours
        if one["role"] == "issuer"
    ]
    issued = [one for one in events if one["type"] == "credential.issued"]
    once = [(one["type"], one["data"]["id"]) for one in events if "submission." in one["type"]]
    rules: dict[str, Iterable[object]] = {
        "an acknowledged exchange exists": acknowledged.exchanges - {one["id"] for one in ours},
        "both sides come to the same end": [
            (one["id"], one["state"], heard.get(one["threadId"]))
            for one in ours
            if (one["state"], heard.get(one["threadId"])) not in ENDS
        ],
        "a thread has one exchange": _twice(one["threadId"] for one in theirs),
        "a presentation is one submission": set(status) ^ {p.get("submissionId") for p in proofs},
        "an acknowledged verdict stands": [
            name
            for name, approved in acknowledged.verdicts.items()
            if status.get(name) != ("VERIFIED" if approved else "DENIED")
        ],
        "the holder hears the reviewer's verdict": [
            one["id"]
            for one in proofs
            if status.get(one.get("submissionId"), "").lower() != heard.get(one["threadId"])
        ],
        "a submission is made and decided once": _twice(once),
        "an offer ends in one credential": _twice(serials) + list(set(offered) ^ set(serials)),
        "nothing is issued twice": [len(issued)] if len(issued) != len(offered) else [],
        "an acknowledged note arrives once": _twice(notes) + list(acknowledged.notes - set(notes)),
        "a cursor misses no event": {one["id"] for one in events} ^ set(traffic.followed),
        "no delivery is left": cluster.items("/v1/deliveries") + holder.items("/v1/deliveries"),
    }
    counts = {
        "exchanges": len(ours),
        "exchanges acknowledged": len(acknowledged.exchanges),
        "submissions decided": sum(one != "PENDING" for one in status.values()),
        "credentials issued": len(issued),
        "credentials held": len(serials),
        "notes arrived": len(notes),
        "notes acknowledged": len(acknowledged.notes),
        "events followed": len(traffic.followed),
    }
    return counts, {rule: found for rule, faults in rules.items() if (found := list(faults))}
