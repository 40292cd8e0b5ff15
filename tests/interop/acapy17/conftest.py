"""Fixtures for the tests on ACA-Py 1.7."""

import pytest

from acapy_fixtures import acapy, running_acapy

__all__ = ["acapy", "running_acapy"]

pytest.register_assert_rewrite("acapy_cases", "acapy_pairs")
