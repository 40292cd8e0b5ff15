"""Connections 1.0, which ACA-Py dropped in 1.3."""

import pytest

from acapy import CONNECTIONS
from acapy_cases import AnyHandshake


class TestConnections(AnyHandshake):
    @pytest.fixture
    def protocol(self):
        return CONNECTIONS
