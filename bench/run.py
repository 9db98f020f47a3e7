#!/usr/bin/env python3
"""Time xcleave on generated documents: beside other engines, or against itself on more threads and more data."""

import argparse
import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import chart
import engines
from engines import Engine, MissingError
from shapes import SHAPES
from tasks import TASKS, Task
from timing import FailedError, Figures, Timer


@dataclass(frozen=True)
class Bench:
    """What all modes work with."""

    xcleave: Path
    quick_xml: Path
    work: Path
    timer: Timer
    wanted: list[str] | None = None
    """The other engines to run, or all."""
    loads: dict[Path, float] = field(default_factory=dict)
    """The seconds that BaseX took to make a database of each document."""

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


OTHERS: dict[str, Callable[[Bench], Engine]] = {
    "pugixml": lambda bench: engines.pugixml(bench.work),
    "Saxon-HE": lambda _: engines.saxon(),
    "BaseX": lambda bench: engines.basex(bench.work),
    "BaseX database": lambda bench: engines.basex_database(bench.work, bench.loads),
    "xmlstarlet": lambda _: engines.xmlstarlet(),
    "lxml iterparse": lambda _: engines.lxml(),
}
LOOP = "quick-xml loop"


def find_engines(bench: Bench) -> dict[str, Engine]:
    """The engines that are wanted and installed, with xcleave first."""
    found = {"xcleave": engines.xcleave(bench.xcleave)}
    for name in OTHERS if bench.wanted is None else bench.wanted:
        try:
            found[name] = OTHERS[name](bench)
        except MissingError as error:
            print(f"{name} is skipped: {error}")
    return found


def race(bench: Bench, found: dict[str, Engine], task: Task, document: Path) -> tuple[dict[str, float], bool]:
    """Prints a row. Gives the seconds of each engine, and whether xcleave did the task and all answers agree."""
    loop = bench.timer.measure([str(bench.quick_xml), str(document)])
    cells: list[str] = []
    answers: dict[str, str] = {}
    figures: dict[str, Figures] = {}
    for name, engine in found.items():
        try:
            command = engine(task, document)
            if command:
                figures[name], answers[name] = bench.timer.measure(command), bench.answer(task)
            cells.append(str(figures.get(name, "")))
            cells[-1] += " DIFFERS" * (command is not None and answers[name] != answers.get("xcleave"))
        except FailedError as error:
            cells.append(str(error))
    ratio = f"{loop.seconds / figures['xcleave'].seconds:.1f}" if "xcleave" in figures else ""
    load = [f"{bench.loads[document]:.1f} s"] if document in bench.loads else []
    print_row([task.name, f"{loop.seconds:.2f} s", ratio, *cells, *load])
    seconds = {name: figure.seconds for name, figure in ({LOOP: loop} | figures).items()}
    return dict(sorted(seconds.items(), key=lambda pair: pair[0] != "xcleave")), len(
        set(answers.values())
    ) == 1 and bool(ratio)


def compare(bench: Bench, rows: Iterable[tuple[Task, Path]], title: str, picture: Path | None) -> bool:
    """Times every engine on each task and document, and tells whether all went well."""
    found = find_engines(bench)
    print(f"{title}; the median time and the peak memory of {bench.timer.runs} runs")
    print_header(["task", LOOP, "ratio", *found, *["making the database"] * ("BaseX database" in found)])
    outcomes = {task.name: race(bench, found, task, document) for task, document in rows}
    if picture:
        picture.write_text(chart.draw(title, {name: seconds for name, (seconds, _) in outcomes.items()}))
    return all(is_sound for _, is_sound in outcomes.values())


def shapes(bench: Bench, auction: Path, names: list[str] | None) -> Iterator[tuple[Task, Path]]:
    """A filter on `auction`, and on a document of its size in each other shape. One is on disk at a time."""
    size = auction.stat().st_size
    if not names:
        yield replace(next(task for task in TASKS if task.name == "filter"), name="auction"), auction
    for shape in (shape for shape in SHAPES if not names or shape.task.name in names):
        document = bench.work / f"{shape.task.name}.xml"
        shape.write(document, size)
        subprocess.run(["sync", document], check=True)
        yield shape.task, document
        document.unlink()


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
    names = [task.name for task in (*TASKS, *(shape.task for shape in SHAPES))]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument(
        "mode", nargs="?", choices=["compare", "shapes", "scale"], default="compare", help="what to measure"
    )
    parser.add_argument("--size", default="100MB", help="of the document")
    parser.add_argument("--task", action="append", choices=names, help="only this one")
    parser.add_argument("--engine", action="extend", nargs="*", choices=OTHERS, help="only these others, or none")
    parser.add_argument("--chart", type=Path, help="an SVG file to draw the times in")
    parser.add_argument("--runs", type=int, default=3, help="of each command")
    parser.add_argument("--timeout", type=float, default=300, help="for one run, in seconds")
    parser.add_argument("--memory", default="256MiB", help="xcleave's budget in the mode scale")
    parser.add_argument("--work", type=Path, help="where the documents go; a folder for temporary files if not given")
    parser.add_argument("--binaries", type=Path, help="a folder with xcleave and xcleave-quick-xml-loop, built already")
    options = parser.parse_args()
    tasks = [task for task in TASKS if not options.task or task.name in options.task]
    packages = ("xcleave", "xcleave-quick-xml-loop")
    xcleave, loop = (
        options.binaries.resolve() / name if options.binaries else engines.build(name) for name in packages
    )
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-", dir=options.work) as folder:
        work = Path(folder).resolve()
        bench = Bench(xcleave, loop, work, Timer(work / "result", options.runs, options.timeout), options.engine)
        try:
            if options.mode == "scale":
                return int(not scale(bench, tasks, options.size, options.memory))
            auction = bench.generate(options.size)
            if options.mode == "shapes":
                title, rows = f"A filter on {options.size} of each shape", shapes(bench, auction, options.task)
            else:
                title, rows = f"Tasks on an auction site of {options.size}", ((task, auction) for task in tasks)
            return int(not compare(bench, rows, title, options.chart))
        except FailedError as error:
            print(f"xcleave: {error}", file=sys.stderr)
            return 1


if __name__ == "__main__":
    sys.exit(main())
