"""A proxy that doubles, delays and reorders envelopes, and loses answers."""

import random
import threading
import time
from collections import Counter

from nuncio_support import Response
from nuncio_support.relay import post

FATES = {"passed": 80, "doubled": 5, "replayed": 4, "delayed": 4, "reordered": 4, "unanswered": 3}


class Network:
    """Stands before `targets`, and gives each envelope to any of them."""

    def __init__(self, seed: int) -> None:
        self.targets: list[str] = []
        self.fates: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._lock = threading.Lock()
        self._held = 0

    @property
    def is_empty(self) -> bool:
        return self._held == 0

    def handle(self, envelope: bytes) -> Response:
        with self._lock:
            (fate,) = self._random.choices(list(FATES), list(FATES.values()))
            wait = self._random.uniform(0.02, 0.4)
            self.fates[fate] += 1
        if fate == "reordered":
            # Like a mediator, it has now taken the envelope, and must not lose it.
            self._later(envelope, wait)
            return Response(202, None, b"")
        if fate == "doubled":
            self._later(envelope, 0)
        elif fate == "replayed":
            self._later(envelope, wait * 5)
        elif fate == "delayed":
            time.sleep(wait)
        response = self._pass(envelope)
        return Response(504, None, b"") if fate == "unanswered" else response

    def _pass(self, envelope: bytes) -> Response:
        with self._lock:
            target = self._random.choice(self.targets)
        return post(target, envelope)

    def _later(self, envelope: bytes, wait: float) -> None:
        def deliver() -> None:
            time.sleep(wait)
            while self._pass(envelope).status >= 500:
                time.sleep(0.1)
            with self._lock:
                self._held -= 1

        with self._lock:
            self._held += 1
        threading.Thread(target=deliver, daemon=True).start()
