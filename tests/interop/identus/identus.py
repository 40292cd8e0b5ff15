"""The Identus SDK in a Node process, and the calls that the tests make to it."""

import json
import select
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from nuncio_support import PATIENCE, Inbox, Json
from nuncio_support.web import LOOPBACK
from wire import take_envelope

CONNECTED = "https://atalaprism.io/mercury/connections/1.0/response"
OFFER = "https://didcomm.org/issue-credential/3.0/offer-credential"
ISSUE = "https://didcomm.org/issue-credential/3.0/issue-credential"
REQUEST = "https://didcomm.atalaprism.io/present-proof/3.0/request-presentation"
PRESENTATION = "https://didcomm.atalaprism.io/present-proof/3.0/presentation"


class SdkError(Exception):
    """The SDK threw."""


class Identus:
    """`agent.js` as a context manager. Its did:peer has `inbox` as its endpoint."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # The SDK asks its resolver even about a long-form did:prism. This port is held but
            # never listens, so the SDK falls back on reading the DID itself.
            dead = stack.enter_context(socket.socket())
            dead.bind((LOOPBACK, 0))
            resolver = f"http://{LOOPBACK}:{dead.getsockname()[1]}/"
            command = ["node", str(Path(__file__).with_name("agent.js")), self._inbox.url, resolver]
            self._process = stack.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(self._process.kill)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def call(self, name: str, **given: object) -> Json:
        """Runs one of the `calls` in `agent.js`."""
        calls, answers = self._process.stdin, self._process.stdout
        assert calls
        assert answers
        print(json.dumps({"call": name, **given}), file=calls, flush=True)
        if not select.select([answers], [], [], PATIENCE)[0]:
            raise TimeoutError(f"the SDK did not answer {name}")
        if not (line := answers.readline()):
            raise RuntimeError(f"the SDK exited with {self._process.wait()}")
        answer = json.loads(line)
        if "error" in answer:
            raise SdkError(answer["error"])
        result: Json = answer["result"]
        return result

    def receive(self, message_type: str) -> Json:
        """Has the SDK open the next envelope, which must hold a message of this type."""
        message = self.call("unpack", envelope=take_envelope(self._inbox).decode())
        assert message["type"] == message_type, message
        return message

    def connect(self, url: str) -> Json:
        """Answers an invitation, and returns the response."""
        request = self.call("connect", url=url)
        response = self.receive(CONNECTED)
        assert response["thid"] == request["thid"], response
        return response

    def take(self, offer: Json) -> Json:
        """Requests what is offered and stores it. Returns the credential as the SDK reads it."""
        self.call("request", id=offer["id"])
        return self.call("store", id=self.receive(ISSUE)["id"])
