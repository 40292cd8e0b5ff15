"""Waiting for something that another process does."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Seconds after which a wait counts as a hang. No test passes or fails by being fast.
PATIENCE = 30.0


def wait_until(probe: Callable[[], T | None], what: str) -> T:
    """Calls `probe` until it gives something true, and returns that."""
    deadline = time.monotonic() + PATIENCE
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.005)
    return found
