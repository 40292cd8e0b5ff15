"""A throwaway PostgreSQL cluster on loopback.

`python3 -m nuncio_support.postgres COMMAND...` runs a command with its URL in NUNCIO_TEST_POSTGRES.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Self

from .web import LOOPBACK, free_port


def _programs() -> Path:
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = installed[-1] if installed else shutil.which("initdb")
    if found is None:
        raise RuntimeError("PostgreSQL is not installed; on Debian, install `postgresql`")
    return Path(found).resolve().parent


class Postgres:
    """A context manager. Commits are durable, as in production."""

    def __init__(self, port: int | None = None) -> None:
        self.port = port or free_port()
        self.url = f"postgres://nuncio@{LOOPBACK}:{self.port}"
        # PostgreSQL does not run as root.
        self._user = "postgres" if os.geteuid() == 0 else None

    def __enter__(self) -> Self:
        self._directory = Path(tempfile.mkdtemp(prefix="nuncio-postgres-"))
        if self._user:
            shutil.chown(self._directory, self._user)
        self._run("initdb", "--username=nuncio", "--auth=trust", "--encoding=UTF8", "--no-sync")
        with (self._directory / "data/postgresql.conf").open("a") as settings:
            print(f"port = {self.port}\nlisten_addresses = '{LOOPBACK}'", file=settings)
            print("unix_socket_directories = ''\nmax_connections = 300", file=settings)
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._run("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(self._directory)

    @property
    def pid(self) -> int:
        """The process that all its others are children of."""
        return int((self._directory / "data/postmaster.pid").read_text().split()[0])

    def sql(self, statement: str, database: str = "postgres") -> str:
        command = ["psql", "-XAtq", f"{self.url}/{database}", "-c", statement]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()

    def create(self, database: str) -> str:
        """Makes an empty database, and returns its URL."""
        self.sql(f"CREATE DATABASE {database}")
        return f"{self.url}/{database}"

    def crash(self) -> None:
        """Ends it without a checkpoint, and starts it again."""
        self._run("pg_ctl", "stop", "--mode=immediate")
        self._start()

    def _start(self) -> None:
        self._run("pg_ctl", "start", "--timeout=300", f"--log={self._directory / 'log'}")

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run(
            [_programs() / program, "-D", self._directory / "data", *arguments],
            check=True,
            cwd=self._directory,
            stdout=subprocess.DEVNULL,
            user=self._user,
        )


if __name__ == "__main__":
    with Postgres() as cluster:
        environment = {**os.environ, "NUNCIO_TEST_POSTGRES": cluster.url}
        status = subprocess.run(sys.argv[1:], check=False, env=environment).returncode
    sys.exit(status)
