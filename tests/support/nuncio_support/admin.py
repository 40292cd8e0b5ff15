"""A client for the admin port."""

import json
from dataclasses import dataclass
from urllib.parse import urlencode

from .waiting import wait_until
from .web import Json, Response, request


class AdminError(Exception):
    """The admin port answered with an error."""

    def __init__(self, call: str, response: Response) -> None:
        super().__init__(f"{call} gave {response.status}: {response.body.decode(errors='replace')}")
        self.response = response


@dataclass(frozen=True)
class Admin:
    url: str
    token: str

    def call(self, method: str, path: str, body: Json | None = None) -> Json:
        """Returns the answer's JSON, or raises `AdminError` unless the status is 2xx."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        encoded = None if body is None else json.dumps(body).encode()
        response = request(method, self.url + path, encoded, headers)
        if not 200 <= response.status < 300:
            raise AdminError(f"{method} {path}", response)
        return response.json()

    def get(self, path: str) -> Json:
        return self.call("GET", path)

    def post(self, path: str, body: Json | None = None) -> Json:
        return self.call("POST", path, body or {})

    def put(self, path: str, body: Json | None = None) -> Json:
        return self.call("PUT", path, body or {})

    def delete(self, path: str) -> None:
        self.call("DELETE", path)

    def items(self, path: str, where: str = "") -> list[Json]:
        """Every item of a list route that the filter `where` lets through."""
        found: list[Json] = []
        query = {"filter": where} if where else {}
        while True:
            page = self.get(f"{path}?{urlencode(query)}")
            found += page[path.rsplit("/", 1)[1]]
            if not page["nextPageToken"]:
                return found
            query["pageToken"] = page["nextPageToken"]

    def only(self, path: str, where: str = "") -> Json:
        """The one item of a list route."""
        found = self.items(path, where)
        if len(found) != 1:
            raise LookupError(f"{path} should list one item, but lists {found}")
        return found[0]

    def wait_for(self, path: str, **members: object) -> Json:
        """Reads a resource until it has these members, and returns it."""
        last: Json = {}

        def matches() -> bool:
            nonlocal last
            last = self.get(path)
            return all(last.get(name) == value for name, value in members.items())

        try:
            wait_until(matches, f"{path} to have {members}")
        except TimeoutError as error:
            error.add_note(f"it is {last}")
            raise
        return last
