"""Drives a Nuncio binary from Python tests, with the standard library alone."""

from .admin import Admin, AdminError
from .daemon import Nuncio
from .inbox import Delivery, Inbox
from .waiting import PATIENCE, wait_until
from .web import Json, Response, request

__all__ = [
    "PATIENCE",
    "Admin",
    "AdminError",
    "Delivery",
    "Inbox",
    "Json",
    "Nuncio",
    "Response",
    "request",
    "wait_until",
]
