"""Keeps generated input from naming any host but a loopback listener of the test's."""

import re
from typing import Any
from urllib.parse import quote, unquote, urlsplit

# URL parsers skip white space and control characters, and need no slashes after the scheme.
_SKIPPED = re.compile(r"[^!-~]")
# The name of a family of contexts stands for their URLs.
_LINK = re.compile(r"https?:|wss?:|://|(oob|oobid|c_i|d_m)=|open-badges", re.IGNORECASE)
# A did:peer and a JWT can hold an endpoint or a did:web in encoded form.
_DID = re.compile(r"did:(web|peer)|eyJ[\w-]*\.", re.IGNORECASE)


def confine(value: Any, url: str) -> Any:
    """`value` with each string that could name a host replaced by `url`, or by its did:web."""
    match value:
        case str():
            text = _SKIPPED.sub("", unquote(value))
            if _DID.search(text):
                return f"did:web:{quote(urlsplit(url).netloc)}"
            return url if _LINK.search(text) else value
        case bytes():
            text = value.decode("latin-1")
            return confine(text, url).encode("latin-1")
        case list():
            return [confine(item, url) for item in value]
        case dict():
            return {confine(key, url): confine(item, url) for key, item in value.items()}
        case _:
            return value
