"""Fixtures for the tests on the Identus SDK."""

from collections.abc import Iterator

import pytest

from identus import Identus
from nuncio_support import Inbox


@pytest.fixture
def sdk(inbox: Inbox) -> Iterator[Identus]:
    with Identus(inbox) as agent:
        yield agent
