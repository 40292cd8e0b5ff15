"""The fault run. The seed fixes each choice, but not how the processes interleave."""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from audit import audit
from network import Network
from nuncio_support import Nuncio
from nuncio_support.postgres import Postgres
from nuncio_support.relay import Relay
from nuncio_support.scenario import DEFINITION, connect, hold, new_did, share_key
from traffic import Traffic, attempt

CONNECTIONS = 24
# PostgreSQL crashes once for so many kills.
KILLS_TO_A_CRASH = 10
# Seconds without a step, with nothing left to deliver, after which none will come.
STILL = 8
# The same with deliveries left, whose back-off may be long.
STUCK = 330


class Run:
    def __init__(self, stack: ExitStack, options: argparse.Namespace) -> None:
        self.options, self.faults = options, Counter[str]()
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = scratch / "settings.toml"
        settings.write_text('timeouts = { lease = "2s" }\nlog = { level = "warn" }\n')
        self.postgres = stack.enter_context(Postgres())
        self.networks = [Network(options.seed + index) for index in range(2)]
        public = [stack.enter_context(Relay(network.handle)).url for network in self.networks]

        def node(name: str, url: str, *more: str) -> Nuncio:
            arguments = (f"--config={settings}", f"--public-url={url}", *more)
            return Nuncio(scratch / name, *arguments, restarts=True)

        database = f"--database-url={self.postgres.create('faults')}"
        self.nodes = [node(name, public[0], database) for name in ("first", "second")]
        self.holder = node("holder", public[1])
        share_key(*self.nodes)
        for one in (*self.nodes, self.holder):
            stack.enter_context(one)
        self.networks[0].targets = [one.url for one in self.nodes]
        self.networks[1].targets = [self.holder.url]

        cluster, holder = self.nodes[0].admin, self.holder.admin
        cluster.put("/v1/presentations/definitions", DEFINITION)
        hold(holder, new_did(holder))
        with ThreadPoolExecutor(8) as pool:
            connections = list(pool.map(lambda _: connect(cluster, holder), range(CONNECTIONS)))
        plan, admins = (options.exchanges, options.seed), [one.admin for one in self.nodes]
        self.traffic = Traffic(admins, holder, connections, new_did(cluster), plan)
        for one in self.nodes if options.split_commit else ():
            one.environment["NUNCIO_FAULT_SPLIT_COMMIT"] = "1"
            one.stop()
            one.start()

    def drive(self) -> None:
        done, traffic = threading.Event(), self.traffic

        def repeat(turn: Callable[[], None]) -> None:
            while not done.is_set():
                turn()

        turns = [traffic.start] * 3 + [traffic.review] * 2 + [traffic.accept, traffic.follow]
        with ThreadPoolExecutor(len(turns)) as pool:
            workers = [pool.submit(repeat, turn) for turn in turns]
            try:
                self._kill_in_turn()
                self._wait(lambda: False)
            finally:
                done.set()
        for worker in workers:
            worker.result()

    def _kill_in_turn(self) -> None:
        choices, acknowledged = random.Random(self.options.seed), self.traffic.acknowledged
        victims = self.nodes if self.options.split_commit else [*self.nodes, self.holder]
        for kill in range(1, self.options.kills + 1):
            due = kill * self.options.exchanges // (self.options.kills + 1)
            self._wait(lambda due=due: len(acknowledged.exchanges) >= due)  # type: ignore[misc]
            victim = choices.choice(victims)
            victim.kill()
            self.faults["holder kills" if victim is self.holder else "node kills"] += 1
            if kill % KILLS_TO_A_CRASH == KILLS_TO_A_CRASH // 2:
                self.postgres.crash()
                self.faults["PostgreSQL crashes"] += 1
            victim.start()

    def _wait(self, is_over: Callable[[], bool]) -> None:
        """Returns when it is over, or when nothing happens any more."""
        seen, since = -1, time.monotonic()
        while not is_over():
            time.sleep(0.02)
            if seen != len(self.traffic.followed):
                seen, since = len(self.traffic.followed), time.monotonic()
            elif time.monotonic() - since > STUCK:
                return
            elif time.monotonic() - since > STILL:
                if self._is_delivered():
                    time.sleep(2)
                    if self._is_delivered() and seen == len(self.traffic.followed):
                        return
                time.sleep(0.5)

    def _is_delivered(self) -> bool:
        def is_empty(one: Nuncio) -> bool:
            return attempt(lambda: one.admin.items("/v1/deliveries", "state=pending")) == []

        ends = (self.nodes[0], self.holder)
        return all(one.is_empty for one in self.networks) and all(map(is_empty, ends))


def main() -> int:
    parser = argparse.ArgumentParser(prog="tests/faults/run")
    parser.add_argument("--exchanges", type=int, default=300)
    parser.add_argument("--kills", type=int, default=8)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--split-commit", action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:
        run = Run(stack, options)
        run.drive()
        counts, broken = audit(run.nodes[1].admin, run.holder.admin, run.traffic)
        if not run.traffic.is_started:
            broken["every exchange is started"] = [counts["exchanges acknowledged"]]
        if panics := [one.data for one in (*run.nodes, run.holder) if "panicked" in one.log]:
            broken["nothing panics"] = list(panics)
    fates = sum((network.fates for network in run.networks), Counter[str]())
    counts |= run.faults | Counter({f"envelopes {fate}": count for fate, count in fates.items()})
    for name, count in counts.items():
        print(f"{count:8} {name}")
    for rule, faults in broken.items():
        print(f"BROKEN {len(faults)} times: {rule}, as in {str(faults[0])[:200]}")
    if options.split_commit:
        noticed = "both sides come to the same end" in broken
        print("The split commit was noticed." if noticed else "The split commit went unnoticed.")
        return int(not noticed)
    print("Some rules were broken." if broken else "Every rule held.")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
