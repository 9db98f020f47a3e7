#!/usr/bin/env python3
"""Run the queries and updates of everyday.toml under a memory budget, and count those that stay within it."""

import argparse
import subprocess
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import engines
from dumps import DUMPS
from run import parse_size, print_header, print_row
from timing import Timer

ALLOWANCE = 1.5
"""A bounded run has at most this many times its budget resident."""


@dataclass(frozen=True)
class Query:
    """An entry of everyday.toml."""

    name: str
    input: str
    text: str
    update: bool = False

    def command(self, xcleave: Path, document: Path, memory: str) -> list[str]:
        """Writes the result, or the updated document, to standard output."""
        options = ["--quiet", "--no-cache", "--ns", "auto", "--memory", memory]
        return [str(xcleave), "update" if self.update else "query", self.text, *options, str(document)]


def read_queries() -> list[Query]:
    """All of them, in the order of the file."""
    entries = tomllib.loads((engines.HERE / "everyday.toml").read_text(encoding="utf-8"))
    return [Query(name, **entry) for name, entry in entries.items()]


def generate(xcleave: Path, name: str, size: str, document: Path) -> Path:
    """Writes the auction site, or a document in the shape of a dump."""
    if name == "auction":
        subprocess.run([xcleave, "generate", "--size", size, "-o", document], check=True)
    else:
        next(dump for dump in DUMPS if dump.name == name).shape.write(document, parse_size(size))
    return document


def run_query(query: Query, xcleave: Path, document: Path, memory: str, timer: Timer) -> bool:
    """Prints a row, and tells whether the query is bounded."""
    code, figures = timer.attempt(query.command(xcleave, document, memory))
    is_bounded = code == 0 and figures.megabytes * 1e6 <= ALLOWANCE * parse_size(memory)
    result = f"{timer.output.stat().st_size} bytes"
    print_row([f"{query.name:26}", query.input, str(code), str(figures), result, "yes" if is_bounded else "NO"])
    return is_bounded


def main() -> None:
    """One generated document is on disk at a time."""
    queries = read_queries()
    names = [query.name for query in queries]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--size", default="500MB", help="of each generated document")
    parser.add_argument("--memory", default="128MiB", help="xcleave's budget")
    parser.add_argument("--timeout", type=float, default=120, help="for one query, in seconds")
    parser.add_argument("--query", action="extend", nargs="+", choices=names, metavar="NAME", help="only these")
    parser.add_argument("--folder", type=Path, help="with documents such as osm.xml, in place of generated ones")
    parser.add_argument("--work", type=Path, help="where the documents go; a folder for temporary files if not given")
    parser.add_argument("--binary", type=Path, help="an xcleave that is built already")
    options = parser.parse_args()
    xcleave = options.binary.resolve() if options.binary else engines.build("xcleave")
    chosen = [query for query in queries if not options.query or query.name in options.query]
    unbounded = []
    print_header([f"{'query':26}", "input", "exit code", "time and memory", "result", "bounded"])
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-", dir=options.work) as folder:
        timer, generated = Timer(Path(folder, "result"), 1, options.timeout), Path(folder, "input.xml")
        for name in dict.fromkeys(query.input for query in chosen):
            given = options.folder / f"{name}.xml" if options.folder else None
            document = given if given and given.exists() else generate(xcleave, name, options.size, generated)
            for query in chosen:
                if query.input == name and not run_query(query, xcleave, document, options.memory, timer):
                    unbounded.append(query.name)
            generated.unlink(missing_ok=True)
    print(f"\n{len(chosen) - len(unbounded)} of {len(chosen)} are bounded under --memory {options.memory}")
    if unbounded:
        print("Not bounded:", *unbounded)


if __name__ == "__main__":
    main()
