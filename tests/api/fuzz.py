"""Starts the agent and runs Schemathesis on it. The arguments go to `schemathesis run`."""

import os
import sys
from collections import Counter
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import schemathesis
from schemathesis.cli import schemathesis as command_line

import recipes
from confine import confine
from nuncio_support import Admin, Inbox, Nuncio
from records import Records
from wallet import Wallet

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
]
OPTIONS = [
    f"--checks={','.join(CHECKS)}",
    "--phases=examples,coverage,fuzzing",
    "--mode=all",
    "--seed=1",
    "--max-examples=40",
    "--generation-database=none",
    "--continue-on-failure",
    "--no-shrink",
    "--max-redirects=0",
    "--request-timeout=30",
    # Both are about the speed of the generator, which depends on the machine.
    "--suppress-health-check=too_slow,filter_too_much",
]

# One valid request in this many is about a real record.
REAL_EVERY = 4
WAIT = "GET /v1/connections/{id}"
PING = "POST /v1/connections/{id}/ping"
WALLET = "POST /vcwallet/"


class Steering:
    """Edits each request before it is sent, and notes which operations have succeeded."""

    def __init__(self, records: Records, wallet: Wallet) -> None:
        self._records, self._wallet = records, wallet
        self._subjects: dict[str, str] = {}
        self.calls: Counter[str] = Counter()
        self.successes: Counter[str] = Counter()

    def before_call(self, case: schemathesis.Case[Any]) -> None:
        label, url = case.operation.label, self._records.inbox_url
        for part in ("path_parameters", "query", "body"):
            generated = getattr(case, part)
            if (confined := confine(generated, url)) != generated:
                setattr(case, part, confined)
        if not _has_own_method(case):
            return
        if label == WAIT and _is_valid(case):
            # A state that never comes would be waited for.
            case.query = {**(case.query or {}), "timeout": 0}

        is_turn = self.calls[label] % REAL_EVERY == 0 or not self.successes[label]
        self.calls[label] += 1
        # A 404 would pass for a refusal of forbidden input. And Schemathesis reuses ids that it
        # has seen, while a ping to an ended peer takes ten seconds.
        if is_turn or not _is_valid(case) or label == PING:
            self._name_a_record(case)
        if label in recipes.BODIES and not self.successes[label] and _is_valid(case):
            case.body = recipes.BODIES[label](self._records)
            case.media_type = "application/json"
        elif label.startswith(WALLET):
            self._open_the_wallet(case)

    def after_call(self, case: schemathesis.Case[Any], response: schemathesis.Response) -> None:
        label = case.operation.label
        if not 200 <= response.status_code < 300 or not _has_own_method(case):
            return
        self.successes[label] += 1
        if case.method.upper() != "GET" and label != PING:
            self._subjects.pop(label, None)
        if label == "POST /v1/webhooks":
            # Each one that stayed would be sent the events of the rest of the run.
            self._records.remove_webhook(response.json()["id"])

    def _open_the_wallet(self, case: schemathesis.Case[Any]) -> None:
        """Without a real token, every request would end at the same refusal."""
        label, auth = case.operation.label, self._wallet.auth
        if not self.successes[label] and _is_valid(case):
            case.body = self._wallet.body(label.removeprefix(WALLET))
            case.media_type = "application/json"
        elif (
            not label.endswith("-profile")
            and isinstance(case.body, dict)
            and all(isinstance(case.body.get(name), str) for name in auth)
        ):
            case.body = case.body | auth

    def _name_a_record(self, case: schemathesis.Case[Any]) -> None:
        """An operation keeps its record until it has changed it."""
        label = case.operation.label
        if not case.path_parameters:
            return
        if "/profile" in case.path and label not in self._subjects:
            self._subjects[label] = self._wallet.profile()
        if subject := self._subjects.get(label) or recipes.subject(self._records, case.path):
            self._subjects[label] = subject
            case.path_parameters = dict.fromkeys(case.path_parameters, quote(subject, safe=""))


def _has_own_method(case: schemathesis.Case[Any]) -> bool:
    """Schemathesis also tries the methods that a path does not have."""
    return bool(case.method.upper() == case.operation.method.upper())


def _is_valid(case: schemathesis.Case[Any]) -> bool:
    return case.meta is not None and case.meta.generation.mode.is_positive


def run_schemathesis(admin: Admin, steering: Steering, arguments: list[str]) -> bool:
    """Whether it ran and found nothing."""

    @schemathesis.hook
    def before_call(context: object, case: schemathesis.Case[Any], kwargs: object) -> None:
        steering.before_call(case)

    @schemathesis.hook
    def after_call(
        context: object, case: schemathesis.Case[Any], response: schemathesis.Response
    ) -> None:
        steering.after_call(case, response)

    token = f"--header=Authorization: Bearer {admin.token}"
    try:
        command_line(["run", f"{admin.url}/openapi.json", token, *OPTIONS, *arguments])
    except SystemExit as ending:
        return not ending.code
    return False


def operations(admin: Admin) -> set[str]:
    """All but the document's own route, which Schemathesis loads and leaves out."""
    paths = admin.get("/openapi.json")["paths"]
    del paths["/openapi.json"]
    return {f"{method.upper()} {path}" for path, item in paths.items() for method in item}


def main(arguments: list[str]) -> str | None:
    """What went wrong, if anything did."""
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = "*"
    with (
        TemporaryDirectory() as directory,
        chdir(directory),
        Inbox() as inbox,
        Nuncio(Path(directory)) as nuncio,
    ):
        records = Records(nuncio.admin, inbox.url)
        records.seed()
        steering = Steering(records, Wallet(nuncio.admin, records))
        passed = run_schemathesis(nuncio.admin, steering, arguments)
        is_partial = any(each.startswith(("--include-", "--exclude-")) for each in arguments)
        expected = set(steering.calls) if is_partial else operations(nuncio.admin)

    if not steering.calls:
        return "nothing was tested"
    unreached = sorted(expected - set(steering.successes))
    print(
        f"{len(expected) - len(unreached)} of {len(expected)} operations gave a success to check."
    )
    if unreached:
        return "these need an entry in tests/api/recipes.py:\n  " + "\n  ".join(unreached)
    return None if passed else "Schemathesis failed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
