#!/usr/bin/env python3
"""Measure what xcleave fetches of an object, and how long that takes, against a server on loopback."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from run import print_header, print_row
from s3_server import Server
from timing import Timer

OBJECT = "s3://bench/auction.xml"
CACHE = ["--cache-dir", "s3://bench/cache"]
SCAN = "count(//item[contains(description, 'gold')])"
LOOK_UP = "/site/people/person[@id = 'person1000']/name/text()"
# The share of an object of at least 1 GB that an indexed look-up may fetch, with all that it reads of the cache.
TARGET = 0.01


def use(server: Server) -> None:
    """Points the commands that are started at the server, and at nothing else."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{server.server_port}",
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
        NO_PROXY="127.0.0.1",
    )


def measure(xcleave: str, size: str, server: Server, timer: Timer) -> bool:
    """Prints the table, and tells whether the results agree and the look-up meets its target."""
    file = server.root / "bench" / "auction.xml"
    file.parent.mkdir()
    subprocess.run([xcleave, "generate", "--size", size, "-o", file], check=True)
    length = file.stat().st_size

    def row(name: str, *arguments: str) -> tuple[bytes, float]:
        server.sent.clear()
        figures = timer.measure([xcleave, *arguments])
        share = sum(server.sent) / length
        print_row([name, str(figures), str(len(server.sent)), f"{sum(server.sent) / 1e6:.2f} MB, {share:.2%}"])
        return timer.output.read_bytes(), share

    print_header(["Run", "Time and memory", "Requests", "Fetched"])
    scanned, _ = row("scan, file", "query", SCAN, str(file), "--no-cache")
    agrees = row("scan", "query", SCAN, OBJECT, "--no-cache")[0] == scanned
    name, _ = row("look-up, file", "query", LOOK_UP, str(file), "--no-cache")
    row("index", "index", OBJECT, "--strategy", "lup", *CACHE)
    found, share = row("indexed look-up", "query", LOOK_UP, OBJECT, *CACHE)
    # This comes last, since it makes the server grow, and a command starts with the memory of this process.
    row("update", "update", "delete node //creditcard", OBJECT, "-o", "s3://bench/new.xml", "--no-cache")
    return agrees and found == name and (share < TARGET or length < 0.99e9)


def main() -> int:
    """Exits with 1 if a result differs, or the look-up misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xcleave", default=Path(__file__).parents[1] / "target" / "release" / "xcleave")
    parser.add_argument("--size", default="1GB", help="of the object; three times as much disk is needed")
    parser.add_argument("--latency", type=float, default=30, help="of each request, in milliseconds")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work, Server(Path(work), arguments.latency / 1000) as server:
        use(server)
        holds = measure(str(arguments.xcleave), arguments.size, server, Timer(Path(work) / "result", 1, 1800))
        server.shutdown()
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
