"""Checks an installed binary, away from the checkout: the demo, and the console."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from nuncio_support import Nuncio, request


def main(binary: str, *arguments: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        demo = subprocess.run([binary, "demo"], check=True, capture_output=True, text=True)
        assert demo.stdout.strip().endswith("is verified"), demo.stdout
        os.environ["NUNCIO_BIN"] = binary
        with Nuncio(Path(scratch), *arguments) as agent:
            page = request("GET", f"{agent.admin.url}/").body.decode()
            files = re.findall(r'(?:src|href)="([^"#]+)"', page)
            assert any(name.endswith("main.js") for name in files), page
            for name in files:
                response = request("GET", f"{agent.admin.url}/{name.removeprefix('./')}")
                assert (response.status, bool(response.body)) == (200, True), name
    print(f"The demo passes, and the console serves its page and {len(files)} files.")


if __name__ == "__main__":
    main(*sys.argv[1:])
