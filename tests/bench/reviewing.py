"""The main job, from request to pending ack: beside the floor, on a full store, in a cluster."""

import sqlite3
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from meter import Result, resident_mib, run
from nuncio_support import Nuncio
from nuncio_support.postgres import Postgres
from nuncio_support.scenario import DEFINITION, connect, hold, new_did, share_key
from rig import LANES, Holder, agent, clients

SUBMISSIONS = "/v1/presentations/submissions"
# What an exchange leaves behind, with the columns in which old rows differ from new ones.
RANDOM = "lower(hex(randomblob(16)))"
FILLED = {
    "submissions": {"status": "'verified'", "holder": RANDOM},
    "operations": {"done": "'true'"},
    "exchanges": {"state": "'verified'", "awaiting": "'none'"},
    "threads": {"exchange_id": RANDOM},
    "events": {"subject": RANDOM},
    "seen": {},
    "fingerprints": {},
}


class Job:
    def __init__(self, stack: ExitStack, scratch: Path, nodes: Sequence[Nuncio]) -> None:
        self._nodes, self._holder, self.done = nodes, Holder(stack, scratch / "holder"), 0
        verifier, wallet = nodes[0].admin, self._holder.node.admin
        verifier.put("/v1/presentations/definitions", DEFINITION)
        hold(wallet, new_did(wallet))
        self._connections = [connect(verifier, wallet) for _ in range(LANES)]
        # The verifier has rotated, and the holder must know whom it trusts.
        for _, theirs in self._connections:
            wallet.post(f"/v1/connections/{theirs}/ping")
        self._holder.trust_its_peers()

    def run(self, count: float, *also: int) -> Result:
        lanes = clients(self._nodes)

        def exchange(lane: int) -> None:
            ours, theirs = self._connections[lane]
            body = {"definitionId": "adult", "connectionId": ours}
            lanes[lane].call("POST", "/v1/presentations/requests", body)
            self._holder.expect(theirs, "pending-review")

        self.done += int(count)
        return run(exchange, int(count), LANES, [*(node.pid for node in self._nodes), *also])

    def first_page(self) -> Result:
        (client, *_) = clients(self._nodes)

        def read(_: int) -> None:
            page = client.call("GET", f"{SUBMISSIONS}?filter=status=pending")
            assert len(page["submissions"]) == 100

        return run(read, 500, 1, [self._nodes[0].pid])


def _fill(node: Nuncio, total: int) -> None:
    """Puts copies of one row before the real ones. No measured request decrypts them."""
    with closing(sqlite3.connect(node.data / "state.db", isolation_level=None)) as database:
        for pragma in ("journal_mode = OFF", "synchronous = OFF", "cache_size = -2000000"):
            database.execute(f"PRAGMA {pragma}")
        for table, changed in FILLED.items():
            ((count,),) = database.execute(f"SELECT COUNT(*) FROM {table}")
            columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            values = [(changed | {"seq": "n", "id": RANDOM}).get(name, name) for name in columns]
            database.executescript(f"""
                BEGIN;
                UPDATE {table} SET seq = seq + {2 * total};
                CREATE TEMP TABLE model AS SELECT * FROM {table} LIMIT 1;
                WITH RECURSIVE numbers(n) AS
                    (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {total - count})
                INSERT INTO {table} SELECT {", ".join(values)} FROM numbers, model;
                DROP TABLE model;
                COMMIT;
            """)
    subprocess.run(["sync", node.data / "state.db"], check=True)


def floor(stack: ExitStack, scratch: Path, scale: float) -> None:
    node = stack.enter_context(agent(scratch / "nuncio"))
    job = Job(stack, scratch, [node])
    job.run(500 * scale)
    result = job.run(3000 * scale)
    printed = subprocess.check_output([Path(node.binary).with_name("floor")])
    print(f"The verifier in present-proof 3.0, with JWTs\n  Nuncio  {result}")
    names = ("the floor", "the floor without its static agreements")
    for name, microseconds in zip(names, printed.split(), strict=True):
        bare = int(microseconds) / 1000
        print(f"  {result.cpu[0] / bare:.1f} times {name}, which is {bare:.2f} ms CPU")


def growth(stack: ExitStack, scratch: Path, scale: float) -> None:
    node = stack.enter_context(agent(scratch / "nuncio"))
    job = Job(stack, scratch, [node])
    job.run(8000 * scale)
    few = (job.run(2000 * scale), job.first_page())
    memory = [resident_mib(node.pid)]
    for _ in range(9):
        job.run(10_000 * scale)
        memory.append(resident_mib(node.pid))
    print(f"Memory in MiB, after each tenth of {job.done} exchanges")
    print("  " + " ".join(f"{each:.0f}" for each in memory), flush=True)
    node.stop()
    _fill(node, int(1_000_000 * scale))
    node.start()
    job.run(500 * scale)
    many = (job.run(2000 * scale), job.first_page())
    titles = ("A new exchange", "The first page of pending submissions")
    for title, small, large in zip(titles, few, many, strict=True):
        print(f"{title}\n  {10_000 * scale:9.0f} stored  {small}")
        print(f"  {1_000_000 * scale:9.0f} stored  {large}")
        print(f"  {large.cpu[0] / small.cpu[0]:.2f} times the CPU")


def cluster(stack: ExitStack, scratch: Path, scale: float) -> None:
    postgres = stack.enter_context(Postgres())
    print("The same exchange on PostgreSQL; the CPU is each node's, and then the database's")
    for size in (1, 2):
        with ExitStack() as inner:
            home, url = scratch / str(size), f"--database-url={postgres.create(f'bench{size}')}"
            nodes = [agent(home / "0", url)]
            public = f"--public-url=http://127.0.0.1:{nodes[0].ports[0]}"
            nodes += [agent(home / str(index), url, public) for index in range(1, size)]
            share_key(*nodes)
            job = Job(inner, home, [inner.enter_context(node) for node in nodes])
            job.run(300 * scale)
            before = postgres.sql("SELECT pg_current_wal_lsn()")
            result = job.run(1500 * scale, postgres.pid)
            written = int(postgres.sql(f"SELECT pg_current_wal_lsn() - '{before}'")) / result.count
            print(f"  {size} node(s)  {result}; {written / 1024:.0f} KiB of log each")
