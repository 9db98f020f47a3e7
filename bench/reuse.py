#!/usr/bin/env python3
"""Time what the cache, a workload and a watch save or cost, each as a ratio to commands that store nothing."""

import argparse
import filecmp
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import engines

QUERIES = {
    "lookup": "/site/people/person[@id = 'person0']/name/text()",
    "first-bids": "for $a in /site/open_auctions/open_auction return <bid>{ $a/bidder[1]/increase/text() }</bid>",
    "doubled": "for $a in /site/open_auctions/open_auction[bidder] "
    "where $a/bidder[1]/increase * 2 <= $a/bidder[last()]/increase return <auction>{ $a/@id }</auction>",
    "dear-sales": "count(/site/closed_auctions/closed_auction[price >= 40])",
    "australia": "for $i in /site/regions/australia/item return <item name='{ $i/name }'>{ $i/description }</item>",
    "stressed": "/site/closed_auctions/closed_auction/annotation/description/parlist/listitem/text/emph/text()",
    "offline": "for $p in /site/people/person where empty($p/homepage) return <person name='{ $p/name }'/>",
    "converted": "for $r in /site/open_auctions/open_auction/reserve return 2.2 * $r",
    "incomes": "let $i := /site/people/person/profile/@income return (count($i[. >= 100000]), count($i[. < 30000]))",
}
UPDATES = {
    "drop-mail": "delete node /site/regions//item/mailbox/mail",
    "shorten": "for $l in //item/location[. = 'United States'] return replace value of node $l with 'USA'",
    "rename": "for $k in //keyword return rename node $k as 'term'",
    "redact": "delete node //creditcard, for $e in //emailaddress return replace value of node $e with 'redacted'",
}
# Readers and writers in the order of the Andromeda paper's section 4.4, with its repetitions.
STEPS = (
    *("drop-mail", "shorten", "converted", "offline", "doubled", "lookup", "converted", "rename", "redact"),
    *("stressed", "dear-sales", "first-bids", "offline", "stressed", "stressed", "incomes", "australia", "lookup"),
    *("dear-sales", "converted"),
)


class Bench:
    """One binary, and one document in a folder of its own."""

    def __init__(self, binary: Path, document: Path) -> None:
        self.binary, self.document, self.work = binary, document, document.parent

    def time(self, *arguments: str | Path) -> float:
        """The seconds that a command takes."""
        # To replace a file makes some file systems write the new one out at once, which is no time of xcleave's.
        if "-o" in arguments:
            (self.work / arguments[arguments.index("-o") + 1]).unlink(missing_ok=True)
        start = time.perf_counter()
        subprocess.run([self.binary, *arguments, "--quiet"], cwd=self.work, check=True)
        return time.perf_counter() - start

    def first_run(self, runs: int) -> bool:
        """What it costs to leave the partition and the DataGuide."""
        cache = self.work / "cache"
        for name in ("lookup", "offline", "australia"):
            ratios = []
            for _ in range(runs):
                shutil.rmtree(cache, ignore_errors=True)
                query = ("query", QUERIES[name], self.document, "-o")
                ratios.append(
                    self.time(*query, "a.txt", "--cache-dir", cache) / self.time(*query, "b.txt", "--no-cache")
                )
            print(f"first run of {name}: {statistics.median(ratios):.2f} times --no-cache", flush=True)
        size = sum(file.stat().st_size for file in cache.rglob("*") if file.is_file())
        print(f"stored: {size / self.document.stat().st_size:.2%} of the file")
        return self.is_same("a.txt", "b.txt")

    def workload(self, runs: int) -> bool:
        """Sixteen queries and four updates, together and apart."""
        steps = (
            f"update = {json.dumps(UPDATES[name])}"
            if name in UPDATES
            else f'query = {json.dumps(QUERIES[name])}\noutput = "together-{number}.txt"'
            for number, name in enumerate(STEPS)
        )
        head = f'input = "{self.document.name}"\noutput = "together.xml"\n'
        (self.work / "all.toml").write_text(head + "".join(f"[[step]]\n{step}\n" for step in steps))
        pairs = [(self.together(), self.apart()) for _ in range(runs)]
        together, apart = sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]
        print(f"workload: {together:.2f} s, {together / apart:.2f} of {apart:.2f} s as separate commands", flush=True)
        results = [f"-{number}.txt" for number, name in enumerate(STEPS) if name in QUERIES]
        return all(self.is_same(f"together{end}", f"apart{end}") for end in [*results, ".xml"])

    def together(self) -> float:
        """The seconds that the workload takes. Like the separate commands, it writes files that are not there yet."""
        for output in self.work.glob("together*"):
            output.unlink()
        return self.time("run", "all.toml", "--no-cache")

    def apart(self) -> float:
        """The seconds that the steps take as separate commands."""
        version, seconds = self.document, 0.0
        for number, name in enumerate(STEPS):
            if name in QUERIES:
                seconds += self.time("query", QUERIES[name], version, "-o", f"apart-{number}.txt", "--no-cache")
                continue
            seconds += self.time("update", UPDATES[name], version, "-o", "next.xml", "--no-cache")
            (self.work / "apart.xml").unlink(missing_ok=True)
            version = (self.work / "next.xml").replace(self.work / "apart.xml")
        return seconds

    def watch(self, runs: int) -> bool:
        """From the end of an edit to the new result."""
        edits: dict[str, Callable[[], None]] = {"change": self.change, "insert": self.insert, "append": self.append}
        query = ("count(//person[not(homepage)]), //person[@id = 'new']/name/text()", self.document, "-o")
        options = ("--cache-dir", "watched", "--stats", "stats.json", "--max-runs", str(1 + runs * len(edits)))
        command: list[str | Path] = [self.binary, "watch", *query, "watched.txt", *options]
        is_sound = True
        with subprocess.Popen(command, cwd=self.work, stderr=subprocess.PIPE) as process:
            reports = iter(process.stderr or ())
            next(reports)
            for name, edit in list(edits.items()) * runs:
                # A rename that frees the old file returns only after the watch has answered, so that file stays open.
                with self.document.open("rb"):
                    edit()
                    start = time.perf_counter()
                    next(reports)
                    seconds = time.perf_counter() - start
                parts = json.loads((self.work / "stats.json").read_text())["parts_evaluated"]
                cold = self.time("query", *query, "cold.txt", "--no-cache")
                print(f"watch, {name}: {parts} parts, {seconds:.2f} s, {seconds / cold:.2f} of --no-cache", flush=True)
                is_sound &= self.is_same("watched.txt", "cold.txt")
        return is_sound

    def find(self, needle: bytes, start: int) -> int:
        """The offset of some bytes in the document."""
        with self.document.open("rb") as file:
            file.seek(start)
            while (found := (block := file.read(1 << 24)).find(needle)) < 0 and block:
                start += len(block)
        return start + found

    def change(self) -> None:
        """Writes over one letter of a record that the query reads."""
        at = self.find(b"<name>", self.find(b"<person ", 0)) + len("<name>")
        with self.document.open("r+b") as file:
            file.seek(at)
            letter = b"Y" if file.read(1) == b"X" else b"X"
            file.seek(at)
            file.write(letter)

    def insert(self) -> None:
        """Saves a copy with one more record in the middle, by a rename."""
        at, copy = self.find(b"<person ", 0), self.work / "saving.tmp"
        with self.document.open("rb") as old, copy.open("wb") as new:
            new.write(old.read(at))
            new.write(b"<person id='new'><name>New</name></person>")
            shutil.copyfileobj(old, new)
        copy.replace(self.document)

    def append(self) -> None:
        """Adds a record before the end tag of the root."""
        at = self.find(b"</site>", self.document.stat().st_size - 100)
        with self.document.open("r+b", buffering=0) as file:
            file.seek(at)
            file.write(b"<person id='new'><name>Last</name></person></site>\n")

    def is_same(self, one: str, other: str) -> bool:
        """Compares two results, and says so if they differ."""
        is_same = filecmp.cmp(self.work / one, self.work / other, shallow=False)
        if not is_same:
            print(f"{one} and {other} differ")
        return is_same


def main() -> int:
    """Exits with 1 if any results differ."""
    experiments = {"first-run": Bench.first_run, "workload": Bench.workload, "watch": Bench.watch}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--only", action="append", choices=experiments, help="only this experiment")
    parser.add_argument("--size", default="1GB", help="of the document")
    parser.add_argument("--runs", type=int, default=3, help="of each experiment")
    parser.add_argument("--binary", type=Path, help="xcleave, built already")
    options = parser.parse_args()
    binary = options.binary.resolve() if options.binary else engines.build("xcleave")
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-") as folder:
        bench = Bench(binary, Path(folder) / "auction.xml")
        subprocess.run([binary, "generate", "--size", options.size, "-o", bench.document], check=True)
        outcomes = [experiments[name](bench, options.runs) for name in options.only or experiments]
        return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
