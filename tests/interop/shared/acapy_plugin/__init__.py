"""Runs inside ACA-Py. It keeps the agent on loopback, and forges signatures when told to."""

import sys
from pathlib import Path
from typing import Any

from acapy_agent.messaging.decorators.attach_decorator import AttachDecoratorData
from acapy_agent.messaging.decorators.signature_decorator import SignatureDecorator
from acapy_agent.wallet.base import BaseWallet
from acapy_agent.wallet.key_type import ED25519

from acapy import FORGERY_FILE, Forgery
from nuncio_support.web import LOOPBACK


def _stay_on_loopback(event: str, arguments: tuple[Any, ...]) -> None:
    """Every loader and resolver ends at a socket, whichever HTTP client it uses."""
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host != LOOPBACK:
        raise PermissionError(f"tests contact only {LOOPBACK}, not {host}")


class _Impostor:
    """A wallet that signs with one key, whichever it is asked for."""

    def __init__(self, wallet: BaseWallet, key: str) -> None:
        self._wallet = wallet
        self._key = key

    async def sign_message(self, message: bytes, from_verkey: str) -> bytes:
        return await self._wallet.sign_message(message, self._key)


async def _signer(key: Any, wallet: BaseWallet) -> tuple[Any, Any]:
    """The key that a signature names, and the wallet that makes it."""
    switch = Path.home() / FORGERY_FILE
    if not switch.exists():
        return key, wallet
    other = (await wallet.create_signing_key(ED25519)).verkey
    if switch.read_text() == Forgery.OTHER_KEY:
        return other, wallet
    return key, _Impostor(wallet, other)


async def setup(context: object) -> None:
    sys.addaudithook(_stay_on_loopback)
    sign_attachment, sign_field = AttachDecoratorData.sign, SignatureDecorator.create

    async def sign(data: AttachDecoratorData, verkeys: Any, wallet: BaseWallet) -> None:
        await sign_attachment(data, *await _signer(verkeys, wallet))

    async def create(value: Any, signer: str, wallet: BaseWallet, timestamp: Any = None) -> Any:
        key, signing = await _signer(signer, wallet)
        return await sign_field(value, key, signing, timestamp)

    AttachDecoratorData.sign = sign  # type: ignore[method-assign, assignment]
    SignatureDecorator.create = staticmethod(create)  # type: ignore[method-assign]
