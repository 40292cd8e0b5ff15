"""Runs the measures, each on processes and stores of its own."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import beside
import reviewing
import sizes

MEASURES = {
    measure.__name__: measure
    for measure in (
        beside.starting,
        beside.exchanging,
        reviewing.floor,
        reviewing.growth,
        reviewing.cluster,
        sizes.presentations,
        sizes.wallet,
        sizes.sockets,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run")
    parser.add_argument("--scale", type=float, default=1, help="of every count; 0.1 is a trial")
    parser.add_argument("measures", nargs="*", help=", ".join(MEASURES))
    options = parser.parse_args()
    if unknown := set(options.measures) - set(MEASURES):
        parser.error(f"there is no measure {unknown.pop()}")
    for name in options.measures or MEASURES:
        # Under target/, since the system's temporary directory may be in memory.
        with tempfile.TemporaryDirectory(dir="target") as scratch, ExitStack() as stack:
            MEASURES[name](stack, Path(scratch).resolve(), options.scale)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
