"""Fixtures for the tests on `didcomm-messaging`."""

import pytest

from degrees import degree
from nuncio_support import Admin, Inbox
from peer import Peer
from tokens import Signer, issue


@pytest.fixture
def peer(inbox: Inbox) -> Peer:
    return Peer(inbox)


@pytest.fixture
def issuer() -> Signer:
    return Signer.did_key()


@pytest.fixture
def credential(issuer: Signer, peer: Peer) -> str:
    return issue(issuer, degree(issuer.did, peer.did))


@pytest.fixture
def connection(admin: Admin, peer: Peer) -> str:
    """The admin path of a connection on which both sides use their pairwise DIDs."""
    invitation = peer.scan(admin.post("/v1/invitations")["shortUrl"])
    peer.ping(pthid=invitation["id"])
    peer.ping()
    return f"/v1/connections/{admin.only('/v1/connections')['id']}"
