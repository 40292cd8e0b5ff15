"""DID exchange 1.0 and 1.1 with ACA-Py 1.7."""

from acapy_cases import DidExchange


class TestDidExchange(DidExchange):
    pass
