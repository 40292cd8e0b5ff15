"""Fixtures for both versions of ACA-Py. One agent serves the whole session."""

from collections.abc import Iterator

import pytest

from acapy import AcaPy


@pytest.fixture(scope="session")
def running_acapy(tmp_path_factory: pytest.TempPathFactory) -> Iterator[AcaPy]:
    with AcaPy(tmp_path_factory.mktemp("acapy")) as agent:
        yield agent


@pytest.fixture
def acapy(running_acapy: AcaPy) -> Iterator[AcaPy]:
    """The agent. What it logs during a test is shown when the test fails."""
    before = len(running_acapy.log)
    yield running_acapy
    print(running_acapy.log[before:])
