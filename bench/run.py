#!/usr/bin/env python3
"""Time xcleave on generated documents: beside other engines, or against itself on more threads and more data."""

import argparse
import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import engines
from engines import Engine, MissingError
from tasks import COUNT, TASKS, Task
from timing import FailedError, Timer


@dataclass(frozen=True)
class Bench:
    """What both modes work with."""

    xcleave: Path
    quick_xml: Path
    work: Path
    timer: Timer

    def generate(self, size: str) -> Path:
        """Makes a document. It is synced, so that writing it back does not disturb the runs."""
        document = self.work / f"auction-{size}.xml"
        subprocess.run([self.xcleave, "generate", "--size", size, "-o", document], check=True)
        subprocess.run(["sync", document], check=True)
        return document

    def answer(self, task: Task) -> str:
        """Sums up the last result. Engines spell a document in different ways, so its elements are counted."""
        if task.is_update:
            return subprocess.run([self.quick_xml, self.timer.output], capture_output=True, check=True).stdout.decode()
        with self.timer.output.open("rb") as result:
            return hashlib.file_digest(result, "sha256").hexdigest()


def print_row(cells: Iterable[str]) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(f"{cell:18}" for cell in cells), "|", flush=True)


def print_header(cells: list[str]) -> None:
    """The head of a Markdown table."""
    print()
    print_row(cells)
    print_row("-" * 18 for _ in cells)


def find_engines(bench: Bench) -> dict[str, Engine]:
    """The engines that are installed, with xcleave first."""
    found = {"xcleave": engines.xcleave(bench.xcleave), "quick-xml loop": engines.quick_xml(bench.quick_xml)}
    others: dict[str, Callable[[], Engine]] = {
        "pugixml": lambda: engines.pugixml(bench.work),
        "Saxon-HE": engines.saxon,
        "BaseX": lambda: engines.basex(bench.work),
    }
    for name, find in others.items():
        try:
            found[name] = find()
        except MissingError as error:
            print(f"{name} is skipped: {error}")
    return found


def compare(bench: Bench, tasks: list[Task], size: str) -> bool:
    """Times every engine, and tells whether xcleave did every task and all answers agree."""
    document, found, is_sound = bench.generate(size), find_engines(bench), True
    print(f"{document.stat().st_size / 1e6:.1f} MB; the median time and the peak memory of {bench.timer.runs} runs")
    print_header(["task", *found])
    for task in tasks:
        cells: list[str] = []
        answers: dict[str, str] = {}
        for name, engine in found.items():
            try:
                command = engine(task, document)
                cells.append(str(bench.timer.measure(command)) if command else "")
                if command:
                    answers[name] = bench.answer(task)
                    cells[-1] += "" if answers[name] == answers.get("xcleave") else " DIFFERS"
            except FailedError as error:
                cells.append(str(error))
        is_sound &= set(answers.values()) == {answers.get("xcleave")}
        print_row([task.name, *cells])
    return is_sound


def scale(bench: Bench, tasks: list[Task], size: str, memory: str) -> bool:
    """Times one and two threads, and ten times the data. Tells whether the threads agree."""
    small = bench.generate(size)
    large = bench.generate(str(10 * small.stat().st_size))
    one, two = (engines.xcleave(bench.xcleave, "-j", jobs, "--memory", memory) for jobs in "12")
    is_sound = True
    print(f"{small.stat().st_size / 1e6:.1f} MB and {large.stat().st_size / 1e6:.1f} MB, with --memory {memory}")
    print_header(["task", "1 thread", "2 threads", "speed-up", "10x data", "10x takes"])
    for task in tasks:
        figures, answers = [], []
        for engine, document in ((one, small), (two, small), (two, large)):
            figures.append(bench.timer.measure(engine(task, document) or []))
            answers.append(bench.answer(task))
        serial, parallel, tenfold = figures
        speed_up = f"{serial.seconds / parallel.seconds:.2f}" + ("" if answers[0] == answers[1] else " DIFFERS")
        growth = f"{tenfold.seconds / parallel.seconds:.1f} times"
        print_row([task.name, str(serial), str(parallel), speed_up, str(tenfold), growth])
        is_sound &= answers[0] == answers[1]
    return is_sound


def main() -> int:
    """Exits with 1 if answers differ or xcleave fails."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("mode", nargs="?", choices=["compare", "scale"], default="compare", help="what to measure")
    parser.add_argument("--size", default="100MB", help="of the document")
    parser.add_argument("--task", action="append", choices=[task.name for task in TASKS], help="only this one")
    parser.add_argument("--runs", type=int, default=3, help="of each command")
    parser.add_argument("--timeout", type=float, default=300, help="for one run, in seconds")
    parser.add_argument("--memory", default="256MiB", help="xcleave's budget in the mode scale")
    parser.add_argument("--work", type=Path, help="where the documents go; a folder for temporary files if not given")
    parser.add_argument("--binaries", type=Path, help="a folder with xcleave and xcleave-quick-xml-loop, built already")
    options = parser.parse_args()
    tasks = [task for task in TASKS if not options.task or task.name in options.task or task == COUNT]
    packages = ("xcleave", "xcleave-quick-xml-loop")
    xcleave, loop = (
        options.binaries.resolve() / name if options.binaries else engines.build(name) for name in packages
    )
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-", dir=options.work) as folder:
        work = Path(folder).resolve()
        bench = Bench(xcleave, loop, work, Timer(work / "result", options.runs, options.timeout))
        try:
            if options.mode == "scale":
                return int(not scale(bench, tasks, options.size, options.memory))
            return int(not compare(bench, tasks, options.size))
        except FailedError as error:
            print(f"xcleave: {error}", file=sys.stderr)
            return 1


if __name__ == "__main__":
    sys.exit(main())
