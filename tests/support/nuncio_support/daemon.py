"""Starting and stopping the binary."""

import os
import re
import secrets
import subprocess
from pathlib import Path
from typing import Self

from .admin import Admin
from .waiting import PATIENCE, wait_until
from .web import LOOPBACK, free_port

_REPOSITORY = Path(__file__).resolve().parents[3]
_ADDRESSES = re.compile(r"DIDComm +(http://\S+)\n.*?Admin +(http://\S+)\n", re.DOTALL)


class Nuncio:
    """`nuncio serve` on free loopback ports, as a context manager.

    The binary is `$NUNCIO_BIN`, or else the debug build. Its data and its output are kept in
    `directory`, and `arguments` are added to its command line. With `restarts`, it keeps its ports
    from one start to the next.
    """

    url: str
    admin: Admin

    def __init__(self, directory: Path, *arguments: str, restarts: bool = False) -> None:
        self.binary = os.environ.get("NUNCIO_BIN") or str(_REPOSITORY / "target/debug/nuncio")
        self.data = directory / "data"
        self.environment = {"NUNCIO_ADMIN_TOKEN": secrets.token_urlsafe(32)}
        self.ports = (free_port(), free_port()) if restarts else (0, 0)
        self._directory = directory
        self._arguments = arguments
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def log(self) -> str:
        """What it has written to standard error."""
        return (self._directory / "stderr").read_text()

    @property
    def pid(self) -> int:
        if self._process is None:
            raise RuntimeError("nuncio is not running")
        return self._process.pid

    def start(self) -> None:
        """Returns once both ports listen."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUNCIO_")}
        command = [
            self.binary,
            "serve",
            f"--data-dir={self.data}",
            f"--listen={LOOPBACK}:{self.ports[0]}",
            f"--admin-listen={LOOPBACK}:{self.ports[1]}",
            f"--allow-outbound={LOOPBACK}",
            *self._arguments,
        ]
        self._directory.mkdir(parents=True, exist_ok=True)
        banner = self._directory / "stdout"
        with banner.open("wb") as stdout, (self._directory / "stderr").open("ab") as stderr:
            self._process = process = subprocess.Popen(
                command,
                env=inherited | self.environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

        def addresses() -> re.Match[str] | None:
            if process.poll() is not None:
                raise RuntimeError(f"nuncio exited with {process.returncode}:\n{self.log}")
            return _ADDRESSES.search(banner.read_text())

        try:
            self.url, admin_url = wait_until(addresses, "nuncio to print its addresses").groups()
        except BaseException:
            self.kill()
            raise
        self.admin = Admin(admin_url, self.environment["NUNCIO_ADMIN_TOKEN"])

    def stop(self) -> None:
        """Stops it gracefully, and raises if it had crashed or does not exit cleanly."""
        if self._process is None:
            return
        self._process.terminate()
        try:
            status = self._process.wait(PATIENCE)
        finally:
            self.kill()
        if status != 0:
            raise RuntimeError(f"nuncio exited with {status}:\n{self.log}")

    def kill(self) -> None:
        """Ends it at once."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None
