"""The people at both ends: they start exchanges, accept, and review, and note what was answered."""

import itertools
import random
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from http.client import HTTPException
from typing import TypeVar

from nuncio_support import Admin, AdminError, Json
from nuncio_support.scenario import offer

T = TypeVar("T")

SUBMISSIONS = "/v1/presentations/submissions"
# Exchanges that may be under way at once.
WINDOW = 96


@dataclass
class Acknowledged:
    """What got a 2xx answer, and so must hold."""

    exchanges: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    verdicts: dict[str, bool] = field(default_factory=dict)


def attempt(call: Callable[[], T]) -> T | None:
    """None if the node is down or busy, or another has done it. The call may have taken effect."""
    with suppress(OSError, HTTPException):
        try:
            return call()
        except AdminError as error:
            if error.response.status not in (409, 503):
                raise
    time.sleep(0.02)
    return None


class Traffic:
    """Each public method takes one turn, and is called over and over from a thread of its own."""

    def __init__(
        self,
        nodes: Sequence[Admin],
        holder: Admin,
        connections: Sequence[tuple[str, str]],
        issuer: str,
        plan: tuple[int, int],
    ) -> None:
        self._nodes, self._holder, self._connections = nodes, holder, connections
        self._issuer = issuer
        self._total, seed = plan
        self._random = random.Random(seed)
        self._serials = itertools.count()
        self.acknowledged = Acknowledged()
        # The cluster's events, as a reader with a cursor got them.
        self.followed: list[int] = []
        self.finished = 0

    @property
    def is_started(self) -> bool:
        return len(self.acknowledged.exchanges) >= self._total

    def start(self) -> None:
        if self.is_started or len(self.acknowledged.exchanges) - self.finished >= WINDOW:
            time.sleep(0.02)
            return
        serial, (ours, theirs) = next(self._serials), self._random.choice(self._connections)
        path, body = "/v1/credentials/offers", offer(ours, self._issuer, serial)
        if serial % 3:
            path = "/v1/presentations/requests"
            body = {"connectionId": ours, "definitionId": "adult"}
        if made := attempt(lambda: self._node().post(path, body)):
            self.acknowledged.exchanges.add(made["id"])
        if serial % 5 == 0:
            sender, connection = (self._node(), ours) if serial % 2 else (self._holder, theirs)
            note = {"content": str(serial)}
            if attempt(lambda: sender.post(f"/v1/connections/{connection}/messages", note)):
                self.acknowledged.notes.add(str(serial))

    def accept(self) -> None:
        for exchange in self._page(self._holder, "/v1/exchanges?filter=awaiting=operator"):
            path = f"/v1/exchanges/{exchange['id']}/accept"
            attempt(lambda path=path: self._holder.post(path))  # type: ignore[misc]

    def review(self) -> None:
        for submission in self._page(self._node(), f"{SUBMISSIONS}?filter=status=pending"):
            self._decide(submission["id"], approved=self._random.random() < 0.7)

    def follow(self) -> None:
        after = self.followed[-1] if self.followed else 0
        for event in self._page(self._node(), f"/v1/events?pageSize=1000&after={after}"):
            self.followed.append(event["id"])
            self.finished += event["data"].get("awaiting") == "none"

    def _decide(self, submission: str, *, approved: bool) -> None:
        path = f"{SUBMISSIONS}/{submission}/review"
        if attempt(lambda: self._node().put(path, {"approved": approved})):
            assert submission not in self.acknowledged.verdicts, f"{submission} was decided twice"
            self.acknowledged.verdicts[submission] = approved

    def _node(self) -> Admin:
        return self._random.choice(self._nodes)

    def _page(self, admin: Admin, path: str) -> list[Json]:
        page = attempt(lambda: admin.get(path)) or {"items": []}
        items: list[Json] = next(iter(page.values()))
        if len(items) < 8:
            time.sleep(0.05)
        return items
