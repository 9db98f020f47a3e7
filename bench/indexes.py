#!/usr/bin/env python3
"""Time content indexes on one file and on a folder, and the storage that the advisor recommends."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import engines
from run import Bench, print_header, print_row
from timing import FailedError, Timer

MODES = ("file", "folder", "advice")
STRATEGIES = ("lu", "lup", "lui", "2lupi")
LOOKUPS = {
    "by id": "/site/people/person[@id = 'person1000']/name/text()",
    "two keys": "//open_auction[bidder/personref/@person = 'person20000'][seller/@person]/initial/text()",
    "by word": "//person[xcleave:has-word(watches/watch/@open_auction, 'auction20000')]/name/text()",
}
WORKLOADS = {
    "look-ups": [
        LOOKUPS["by id"],
        "/site/regions//item[@id = 'item1000']/name/text()",
        "/site/open_auctions/open_auction[@id = 'open_auction1000']/current/text()",
    ],
    "analytic": [
        "sum(/site/regions//item/quantity)",
        "avg(/site/closed_auctions/closed_auction/price)",
        "max(/site/open_auctions/open_auction/current)",
        "count(/site/people/person/profile[@income > 50000])",
    ],
}

# The targets, which hold from 1 GB on.
LEAST_LOOKUP = 200
MOST_BUILD = 5
MOST_SIZE = 0.3
LEAST_ADVICE = 5
MOST_ERROR = 2


@dataclass
class Trial:
    """A bench, its cache, and what has fallen short."""

    bench: Bench
    cache: Path
    faults: list[str]

    def command(self, *arguments: str | Path) -> list[str]:
        """A call of xcleave."""
        return [str(self.bench.xcleave), *map(str, arguments), "--quiet"]

    def timed(self, *arguments: str | Path) -> tuple[float, bytes]:
        """The median seconds of a call, and its output."""
        seconds = self.bench.timer.measure(self.command(*arguments)).seconds
        return seconds, self.bench.timer.output.read_bytes()

    def clear(self) -> None:
        """Empties the cache."""
        shutil.rmtree(self.cache, ignore_errors=True)

    def stored(self, suffix: str) -> int:
        """The size of the stored files of one kind."""
        return sum(file.stat().st_size for file in self.cache.glob(f"*/*.{suffix}"))

    def expect(self, what: str, *, holds: bool) -> None:
        """Notes a target that is missed."""
        if not holds:
            self.faults.append(what)


def strategies(trial: Trial, source: Path, chosen: list[str], loop: float) -> None:
    """Builds each index from an empty cache, and times look-ups beside those without an index."""
    files = list(source.glob("*.xml")) if source.is_dir() else [source]
    size, once = (
        sum(file.stat().st_size for file in files),
        Timer(trial.bench.timer.output, 1, trial.bench.timer.timeout),
    )
    print(f"\n{size / 1e6:.0f} MB in {len(files)} files; the quick-xml loop takes {loop:.2f} s on the one document")
    print_header(["index", "build", "loops", "size", *LOOKUPS])
    trial.clear()
    subprocess.run(trial.command("check", source), check=True)
    without = [trial.timed("query", query, source) for query in LOOKUPS.values()]
    print_row(["none", "", "", "", *(f"{seconds * 1e3:.0f} ms" for seconds, _ in without)])
    for strategy in chosen:
        trial.clear()
        build = once.measure(trial.command("index", "--strategy", strategy, source))
        share, lookups = (
            trial.stored("index") / size,
            [trial.timed("query", query, source) for query in LOOKUPS.values()],
        )
        times = (f"{seconds * 1e3:.1f} ms, {loop / seconds:.0f}x" for seconds, _ in lookups)
        print_row([strategy, str(build), f"{build.seconds / loop:.1f}", f"{share:.1%}", *times])
        trial.expect(f"{strategy} gives the same answers", holds=[a for _, a in lookups] == [a for _, a in without])
        if strategy == "lup" and source.is_file():
            trial.expect(f"lup builds in {MOST_BUILD} loops", holds=build.seconds <= MOST_BUILD * loop)
            trial.expect(f"lup takes {MOST_SIZE:.0%} of the file", holds=share <= MOST_SIZE)
            trial.expect(f"look-ups at {LEAST_LOOKUP}x", holds=all(loop >= LEAST_LOOKUP * s for s, _ in lookups))


def split(trial: Trial, document: Path, folder: Path, count: int) -> None:
    """Splits the document into `count` files or a few more. Parts end with a record, so the first try gives too few."""
    part_size = document.stat().st_size // count
    while True:
        subprocess.run(trial.command("split", document, "-o", folder, "--part-size", str(part_size)), check=True)
        found = len(list(folder.glob("*.xml")))
        if found >= count or part_size <= 1:
            break
        shutil.rmtree(folder)
        part_size = max(1, int(0.995 * part_size * found / count))
    subprocess.run(["sync", "--file-system", folder], check=True)


def advice(trial: Trial, document: Path) -> None:
    """Times each workload on the partition alone and on the applied advice, and checks the estimated sizes."""
    print_header(["workload", "partition", "advice", "speed-up", "estimated", "stored"])
    for name, queries in WORKLOADS.items():
        workload = trial.bench.work / "workload.toml"
        steps = "".join(f"[[step]]\nquery = {json.dumps(query)}\n" for query in queries)
        workload.write_text(f"input = {json.dumps(str(document))}\n{steps}")
        trial.clear()
        subprocess.run(trial.command("check", document), check=True)
        before, expected = trial.timed("run", workload)
        given = json.loads(subprocess.check_output(trial.command("advise", workload, "--apply", "--json")))
        after, found = trial.timed("run", workload)
        sizes = [(kind, given[kind]["bytes"], trial.stored(kind)) for kind in ("index", "pack") if given[kind]]
        estimated = ", ".join(f"{kind} {guess / 1e6:.2f} MB" for kind, guess, _ in sizes)
        stored = ", ".join(f"{kind} {size / 1e6:.2f} MB" for kind, _, size in sizes)
        print_row([name, f"{before * 1e3:.0f} ms", f"{after * 1e3:.1f} ms", f"{before / after:.1f}", estimated, stored])
        trial.expect(f"{name}: the same answers", holds=found == expected)
        trial.expect(f"{name}: {LEAST_ADVICE} times as fast", holds=before >= LEAST_ADVICE * after)
        is_near = all(max(guess, size) <= MOST_ERROR * min(guess, size) for _, guess, size in sizes)
        trial.expect(f"{name}: sizes within a factor of {MOST_ERROR}", holds=is_near)


def main() -> int:
    """Exits with 1 if answers differ or a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--mode", action="append", choices=MODES, help="only this measurement")
    parser.add_argument("--strategy", action="append", choices=STRATEGIES, help="only this one")
    parser.add_argument("--size", default="1GB", help="of the generated document")
    parser.add_argument("--document", type=Path, help="an auction document to use instead")
    parser.add_argument("--files", type=int, default=20_000, help="into which the document is split for the folder")
    parser.add_argument("--runs", type=int, default=5, help="of each look-up")
    parser.add_argument("--work", type=Path, help="where the documents go; a folder for temporary files if not given")
    parser.add_argument("--binaries", type=Path, help="a folder with xcleave and xcleave-quick-xml-loop, built already")
    options = parser.parse_args()
    modes, chosen = options.mode or MODES, options.strategy or list(STRATEGIES)
    packages = ("xcleave", "xcleave-quick-xml-loop")
    binaries = [options.binaries.resolve() / name if options.binaries else engines.build(name) for name in packages]
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-", dir=options.work) as folder:
        work = Path(folder).resolve()
        bench = Bench(binaries[0], binaries[1], work, Timer(work / "result", options.runs, 600))
        trial = Trial(bench, work / "cache", [])
        os.environ["XCLEAVE_CACHE_DIR"] = str(trial.cache)
        document = options.document.resolve() if options.document else bench.generate(options.size)
        try:
            if "advice" in modes:
                advice(trial, document)
            if "file" in modes or "folder" in modes:
                loop = Timer(work / "result", 3, 600).measure([str(bench.quick_xml), str(document)]).seconds
            if "file" in modes:
                strategies(trial, document, chosen, loop)
            if "folder" in modes:
                split(trial, document, work / "files", options.files)
                strategies(trial, work / "files", chosen, loop)
        except FailedError as error:
            trial.faults.append(f"xcleave ran ({error})")
    for fault in trial.faults:
        print(f"not met: {fault}", file=sys.stderr)
    return int(bool(trial.faults))


if __name__ == "__main__":
    sys.exit(main())
