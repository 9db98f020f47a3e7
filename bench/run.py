#!/usr/bin/env python3
"""Time xcleave on generated documents or real dumps: beside other engines, or on more threads and more data."""

import argparse
import hashlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

import chart
import engines
from dumps import DUMPS, Dump
from engines import Engine, MissingError
from jobs import Kind
from shapes import FILTERS, Shape
from tasks import TASKS, Task
from timing import FailedError, Figures, Timer


@dataclass(frozen=True)
class Bench:
    """What all modes work with."""

    xcleave: Path
    quick_xml: Path
    work: Path
    timer: Timer
    wanted: Iterable[str] = ()
    """The other engines to run."""
    loads: dict[Path, float] = field(default_factory=dict)
    """The seconds that BaseX took to make a database of each document."""

    def generate(self, size: str) -> Path:
        """Makes a document. It is synced, so that writing it back does not disturb the runs."""
        document = self.work / f"auction-{size}.xml"
        subprocess.run([self.xcleave, "generate", "--size", size, "-o", document], check=True)
        subprocess.run(["sync", document], check=True)
        return document

    def write(self, shape: Shape, name: str, size: int) -> Path:
        """The same for another shape."""
        document = self.work / f"{name}.xml"
        shape.write(document, size)
        subprocess.run(["sync", document], check=True)
        return document

    def answer(self, task: Task) -> str:
        """Sums up the last result. Engines spell a document in different ways, so its nodes are counted."""
        job, output = task.job, self.timer.output
        if task.is_update:
            return subprocess.run([self.quick_xml, output, "summary"], capture_output=True, check=True).stdout.decode()
        if job and (job.writes_parquet or not task.xquery):
            if not engines.has_package("pyarrow"):
                return "not compared"
            table = self.timer.scratch / engines.TABLE if job.writes_parquet else output
            digest = [sys.executable, str(engines.HERE / "digest.py"), job.to_json(), str(table)]
            return subprocess.run(digest, stdout=subprocess.PIPE, check=True).stdout.decode()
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
    "lxml iterparse": lambda bench: engines.lxml(bench.timer.scratch),
    "quick-xml": lambda bench: engines.quick_xml(bench.quick_xml, bench.timer.scratch),
    "xml2arrow": lambda bench: engines.xml2arrow(bench.timer.scratch),
    "DuckDB": lambda bench: engines.duckdb(bench.xcleave, bench.timer.scratch),
    "Spark": lambda bench: engines.spark(bench.timer.scratch),
}
FOR_DUMPS = ("quick-xml", "xml2arrow", "DuckDB", "lxml iterparse", "Spark")
FOR_XPATH = ("pugixml", "Saxon-HE", "BaseX", "BaseX database", "xmlstarlet", "lxml iterparse")
LOOP = "quick-xml loop"


def find_engines(bench: Bench) -> dict[str, Engine]:
    """The engines that are wanted and installed, with xcleave first."""
    found = {"xcleave": engines.xcleave(bench.xcleave, bench.timer.scratch)}
    for name in bench.wanted:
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
                figures[name] = bench.timer.measure(command)
                answers[name] = bench.answer(task) if len(found) > 1 else ""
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
    for task in (task for task in FILTERS if not names or task.name in names):
        document = bench.write(FILTERS[task], task.name, size)
        yield task, document
        document.unlink()


def jobs(dump: Dump, kinds: Collection[str]) -> list[Task]:
    """The tasks of these kinds."""
    return [task for task in dump.tasks() if task.job and task.job.kind in kinds]


def dumps(bench: Bench, chosen: list[Dump], kinds: Collection[str], source: Path | int) -> Iterator[tuple[Task, Path]]:
    """The jobs on each dump in a folder, or on a document of its shape with so many bytes."""
    for dump in chosen:
        document = (
            source / f"{dump.name}.xml" if isinstance(source, Path) else bench.write(dump.shape, dump.name, source)
        )
        if not document.exists():
            print(f"{dump.name} is skipped: there is no {document}", file=sys.stderr)
            continue
        with document.open("rb") as into_page_cache:
            while into_page_cache.read(1 << 20):
                pass
        yield from ((task, document) for task in jobs(dump, kinds))
        if not isinstance(source, Path):
            document.unlink()


def scale(bench: Bench, tasks: list[Task], small: Path, large: Path, memory: str) -> bool:
    """Times one and two threads, and ten times the data. Removes the documents, and tells whether the threads agree."""
    one, two = (engines.xcleave(bench.xcleave, bench.timer.scratch, "-j", jobs, "--memory", memory) for jobs in "12")
    is_sound = True
    print(f"\n{small.stat().st_size / 1e6:.1f} MB and {large.stat().st_size / 1e6:.1f} MB, with --memory {memory}")
    print_header(["task", "1 thread", "2 threads", "speed-up", "10x data", "10x takes"])
    for task in tasks:
        figures, answers = [], []
        for engine, document in ((one, small), (two, small), (two, large)):
            figures.append(bench.timer.measure(engine(task, document) or []))
            answers.append(bench.answer(task) if document == small else "")
        serial, parallel, tenfold = figures
        speed_up = f"{serial.seconds / parallel.seconds:.2f}" + ("" if answers[0] == answers[1] else " DIFFERS")
        growth = f"{tenfold.seconds / parallel.seconds:.1f} times"
        print_row([task.name, str(serial), str(parallel), speed_up, str(tenfold), growth])
        is_sound &= answers[0] == answers[1]
    small.unlink()
    large.unlink()
    return is_sound


def parse_size(size: str) -> int:
    """The bytes of a size such as `100MB`."""
    found = re.fullmatch(r"([\d.]+)\s*(?:([KMGT])(i?))?B?", size, re.IGNORECASE)
    if not found:
        sys.exit(f"{size} is not a size")
    power = "BKMGT".index((found[2] or "B").upper())
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def measure(bench: Bench, options: argparse.Namespace) -> bool:
    """Runs the mode, and tells whether all went well."""
    size, chosen = parse_size(options.size), [dump for dump in DUMPS if not options.dump or dump.name in options.dump]
    if options.mode == "dumps":
        title = f"First runs on the dumps in {options.folder}" if options.folder else f"First runs on {options.size}"
        rows = dumps(bench, chosen, options.task or get_args(Kind), options.folder or size)
        return compare(bench, rows, title, options.chart)
    if options.mode == "scale" and options.dump:
        outcomes = []
        for dump in chosen:
            small = bench.write(dump.shape, "small", size)
            large = bench.write(dump.shape, "large", 10 * small.stat().st_size)
            tasks = jobs(dump, options.task or ("filter", "group", "export-parquet"))
            outcomes.append(scale(bench, tasks, small, large, options.memory))
        return all(outcomes)
    auction = bench.generate(options.size)
    tasks = [task for task in TASKS if not options.task or task.name in options.task]
    if options.mode == "scale":
        return scale(bench, tasks, auction, bench.generate(str(10 * auction.stat().st_size)), options.memory)
    if options.mode == "shapes":
        title, rows = f"A filter on {options.size} of each shape", shapes(bench, auction, options.task)
    else:
        title, rows = f"Tasks on an auction site of {options.size}", ((task, auction) for task in tasks)
    return compare(bench, rows, title, options.chart)


def main() -> int:
    """Exits with 1 if answers differ or xcleave fails."""
    names = dict.fromkeys([*(task.name for task in (*TASKS, *FILTERS)), *get_args(Kind)])
    modes, dump_names = ["compare", "shapes", "dumps", "scale"], [dump.name for dump in DUMPS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("mode", nargs="?", choices=modes, default="compare", help="what to measure")
    parser.add_argument("--size", default="100MB", help="of the document")
    parser.add_argument("--task", action="extend", nargs="+", choices=names, help="only these")
    parser.add_argument("--dump", action="extend", nargs="+", choices=dump_names, help="only these, in dumps and scale")
    parser.add_argument("--folder", type=Path, help="with real dumps such as osm.xml, for the mode dumps")
    parser.add_argument("--engine", action="extend", nargs="*", choices=OTHERS, help="only these others, or none")
    parser.add_argument("--chart", type=Path, help="an SVG file to draw the times in")
    parser.add_argument("--runs", type=int, default=3, help="of each command")
    parser.add_argument("--timeout", type=float, default=300, help="for one run, in seconds")
    parser.add_argument("--memory", default="256MiB", help="xcleave's budget in the mode scale")
    parser.add_argument("--work", type=Path, help="where the documents go; a folder for temporary files if not given")
    parser.add_argument("--binaries", type=Path, help="a folder with xcleave and xcleave-quick-xml-loop, built already")
    options = parser.parse_args()
    usual = FOR_DUMPS if options.mode == "dumps" else FOR_XPATH
    wanted = usual if options.engine is None else options.engine
    if (options.mode == "dumps" or options.dump) and not engines.has_package("pyarrow"):
        print("Tables are not compared: install pyarrow")
    packages = ("xcleave", "xcleave-quick-xml-loop")
    xcleave, loop = (
        options.binaries.resolve() / name if options.binaries else engines.build(name) for name in packages
    )
    with tempfile.TemporaryDirectory(prefix="xcleave-bench-", dir=options.work) as folder:
        work = Path(folder).resolve()
        bench = Bench(xcleave, loop, work, Timer(work / "result", options.runs, options.timeout), wanted)
        try:
            return int(not measure(bench, options))
        except FailedError as error:
            print(f"xcleave: {error}", file=sys.stderr)
            return 1


if __name__ == "__main__":
    sys.exit(main())
