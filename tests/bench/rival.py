"""ACA-Py, with nothing switched on that the measure does not need."""

import os
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from nuncio_support import PATIENCE
from nuncio_support.web import LOOPBACK, free_port
from rig import Client

RAW_KEY = "A" * 43


class AcaPy:
    def __init__(self, stack: ExitStack, home: Path) -> None:
        self._home, self._port, admin = home, free_port(), free_port()
        self.url = f"http://{LOOPBACK}:{admin}"
        self._arguments = f"""
            --label ACA-Py --endpoint http://{LOOPBACK}:{self._port}
            --inbound-transport http {LOOPBACK} {self._port}
            --outbound-transport http --admin {LOOPBACK} {admin} --admin-insecure-mode --no-ledger
            --wallet-type askar --wallet-name bench --wallet-key {RAW_KEY} --auto-provision
            --wallet-key-derivation-method RAW --log-level error --auto-accept-requests
            --auto-verify-presentation --preserve-exchange-records
        """.split()
        home.mkdir(parents=True)
        self.start()
        stack.callback(self.stop)

    def start(self) -> None:
        self._process = subprocess.Popen(
            [os.environ["ACAPY_PYTHON"], "-m", "acapy_agent", "start", *self._arguments],
            cwd=self._home,
            env={"HOME": str(self._home), "ACAPY_HOME": str(self._home)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.pid, deadline = self._process.pid, time.monotonic() + 4 * PATIENCE
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError, RuntimeError):
                if Client(self.url).call("GET", "/status/ready")["ready"]:
                    return
            time.sleep(0.02)
        self.stop()
        raise RuntimeError("ACA-Py did not start")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
