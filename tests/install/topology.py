"""Runs what docker-compose.yml describes as plain processes, from the same files.

Each container's name becomes a loopback address, and its paths a scratch directory.
"""

import json
import os
import re
import secrets
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from nuncio_support import Admin, AdminError, Json, Nuncio, wait_until
from nuncio_support.postgres import Postgres
from nuncio_support.scenario import DEFINITION, connect, hold, new_did
from nuncio_support.web import LOOPBACK, free_port

HOSTS = {"node1": "127.0.0.2", "node2": "127.0.0.3", "proxy": LOOPBACK}
SUBMISSIONS = "/v1/presentations/submissions"
TO_JSON = "import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)"


def compose(variables: dict[str, str]) -> Json:
    """The services, as docker-compose understands them."""
    plain = {"PATH": "/usr/bin:/bin"}
    command = ["docker-compose", "config"]
    unset = subprocess.run(command, env=plain, capture_output=True, check=False)
    assert unset.returncode, "the secrets must have no defaults"
    resolved = subprocess.check_output(command, env=plain | variables)
    # docker-compose has brought Debian's YAML library with it.
    parsed = subprocess.check_output(["/usr/bin/python3", "-c", TO_JSON], input=resolved)
    services: Json = json.loads(parsed)["services"]
    return services


class Topology:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.scratch.chmod(0o755)
        self._postgres = stack.enter_context(Postgres())
        self._postgres.create("nuncio")
        self._ports = {"8080": free_port(), "8081": free_port()}
        self.public_url, admin_url = (f"http://{LOOPBACK}:{port}" for port in self._ports.values())
        names = ("POSTGRES_PASSWORD", "NUNCIO_STORE_KEY", "NUNCIO_ADMIN_TOKEN")
        variables = {name: secrets.token_hex(16) for name in names}
        self._services = compose(variables | {"NUNCIO_PUBLIC_URL": self.public_url})
        assert set(self._services) == {"postgres", *HOSTS}
        self.admin = Admin(admin_url, variables["NUNCIO_ADMIN_TOKEN"])

    def start(self, name: str) -> subprocess.Popen[bytes]:
        home, service = self.scratch / name, self._services[name]
        home.mkdir(exist_ok=True)
        (source,) = [one.split(":")[0] for one in service["volumes"] if one.endswith(":ro")]
        settings = home / "settings"
        settings.write_text(self._local(Path(source).read_text(), name))
        command = ["/usr/sbin/nginx", "-c", str(settings), "-e", "stderr", "-g", "daemon off;"]
        if name != "proxy":
            command = [os.environ["NUNCIO_BIN"], *service["command"]]
        with (home / "log").open("ab") as log:
            process = subprocess.Popen(command, env=self._variables(name), stdout=log, stderr=log)
        self._stack.callback(process.wait)
        self._stack.callback(process.terminate)
        return process

    def is_healthy(self, name: str) -> bool:
        _, program, *arguments = self._services[name]["healthcheck"]["test"]
        command = [os.environ["NUNCIO_BIN"] if program == "nuncio" else program]
        command += [self._local(argument, name) for argument in arguments]
        done = subprocess.run(command, env=self._variables(name), capture_output=True, check=False)
        return done.returncode == 0

    def _variables(self, name: str) -> dict[str, str]:
        home, given = self.scratch / name, self._services[name].get("environment", {})
        local = {key: self._local(value, name) for key, value in given.items()}
        paths = {"NUNCIO_CONFIG": str(home / "settings"), "NUNCIO_DATA_DIR": str(home / "data")}
        return local | paths | {"PATH": "/usr/bin:/bin"}

    def _local(self, text: str, name: str) -> str:
        hosts = HOSTS | {"0.0.0.0": HOSTS[name], LOOPBACK: HOSTS[name]}
        text = text.replace("postgres:5432", f"{LOOPBACK}:{self._postgres.port}")
        text = text.replace(" /tmp/", f" {self.scratch / name}/")
        return re.sub(r"([\w.]+):(808[01])", lambda m: f"{hosts[m[1]]}:{self._ports[m[2]]}", text)


def review_once(admin: Admin, holder: Admin, connection: str) -> None:
    request = {"definitionId": "adult", "connectionId": connection}
    admin.post("/v1/presentations/requests", request)
    (asked,) = wait_until(lambda: holder.items("/v1/exchanges", "awaiting=operator"), "a request")
    holder.post(f"/v1/exchanges/{asked['id']}/accept")
    (pending,) = wait_until(lambda: admin.items(SUBMISSIONS, "status=pending"), "a submission")
    admin.put(f"{SUBMISSIONS}/{pending['id']}/review", {"approved": True})
    holder.wait_for(f"/v1/exchanges/{asked['id']}", state="verified")


def main() -> None:
    with ExitStack() as stack:
        topology = Topology(stack)
        assert not topology.is_healthy("node1")
        nodes = {name: topology.start(name) for name in ("node1", "node2")}
        wait_until(lambda: all(map(topology.is_healthy, nodes)), "both nodes")
        topology.start("proxy")
        wait_until(lambda: topology.is_healthy("proxy"), "the proxy")

        admin = topology.admin
        holder = stack.enter_context(Nuncio(topology.scratch / "holder")).admin
        admin.put("/v1/presentations/definitions", DEFINITION)
        hold(holder, new_did(holder))
        connection, _ = connect(admin, holder)
        review_once(admin, holder, connection)

        def answers() -> bool:
            with suppress(AdminError):
                return all(admin.get("/readyz") for _ in range(4))
            return False

        for name, process in nodes.items():
            process.kill()
            process.wait()
            wait_until(answers, "the other node")
            review_once(admin, holder, connection)
            topology.start(name)
            wait_until(lambda name=name: topology.is_healthy(name), name)  # type: ignore[misc]
    print("A review passes through the proxy with both nodes, and with each alone.")


if __name__ == "__main__":
    main()
