"""Fixtures for every stack. Each test has a daemon of its own."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from nuncio_support import Admin, Inbox, Nuncio

pytest.register_assert_rewrite("wire", "sicpa", "peer", "tokens")


@pytest.fixture
def admin(tmp_path: Path) -> Iterator[Admin]:
    """The admin port of a fresh daemon, whose log is shown when the test fails."""
    with Nuncio(tmp_path, "--log-level=debug") as nuncio:
        yield nuncio.admin
        print(nuncio.log)


@pytest.fixture
def inbox() -> Iterator[Inbox]:
    with Inbox() as inbox:
        yield inbox
