#!/usr/bin/env python3
"""Time an iterative query locally, on Spark, and with the XML reader of Spark. This Python needs xcleave-spark."""

import argparse
import filecmp
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import pyspark
from pyspark.sql import SparkSession, functions

QUERY = "/site/people/person ! concat(@id, ' ', name)"
UPDATE = "delete node //creditcard"
#: The tasks with which the cost of one is measured.
MANY_TASKS = 50


@dataclass(frozen=True)
class Bench:
    """Runs xcleave without a cache, with its result in a file."""

    xcleave: Path
    work: Path
    cores: int

    @property
    def master(self) -> str:
        """An executor process for each core."""
        return f"local-cluster[{self.cores},1,1024]"

    def configure(self, tasks: int) -> None:
        """Keeps Spark on loopback, and has its start-up wait for all executors."""
        settings = {
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.local.dir": self.work,
            "spark.cores.max": self.cores,
            "spark.scheduler.minRegisteredResourcesRatio": 1,
            "spark.default.parallelism": tasks,
        }
        (self.work / "spark-defaults.conf").write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        os.environ.update(SPARK_CONF_DIR=str(self.work), SPARK_HOME=str(Path(pyspark.__file__).parent))
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1")
        os.environ.update(PYSPARK_PYTHON=sys.executable, XCLEAVE_PYTHON=sys.executable)

    def generate(self, size: str) -> Path:
        """Makes a document. It is synced, so that writing it back does not disturb the runs."""
        document = self.work / f"auction-{size}.xml"
        subprocess.run([self.xcleave, "generate", "--size", size, "-o", document], check=True)
        subprocess.run(["sync", document], check=True)
        return document

    def local(self, *command: str | Path) -> float:
        """The median seconds of three runs."""
        return statistics.median(self._run("local", *command, "-j", str(self.cores))[0] for _ in range(3))

    def spread(self, *command: str | Path) -> tuple[float, float, int]:
        """The seconds of a run on Spark without starting and stopping it, the seconds of those, and its tasks."""
        return self._run("spark", *command, "--engine", "spark", "--master", self.master, "--work-dir", self.work)

    def check(self) -> None:
        """Ends the program unless the last local run and the last on Spark agree."""
        if not filecmp.cmp(self.work / "local", self.work / "spark", shallow=False):
            sys.exit("the results differ")

    def _run(self, output: str, *command: str | Path) -> tuple[float, float, int]:
        (self.work / output).unlink(missing_ok=True)
        figures = self.work / "stats.json"
        subprocess.run([self.xcleave, *command, "--no-cache", "-o", self.work / output, "--stats", figures], check=True)
        stats = json.loads(figures.read_text())
        spark = stats.get("spark", {})
        overhead = spark.get("start_seconds", 0) + spark.get("stop_seconds", 0)
        return stats["seconds"] - overhead, overhead, spark.get("tasks", 0)


def built_in_reader(bench: Bench, document: Path, limit: float) -> float | None:
    """The seconds of the same extraction with a given schema, after a warm-up. None if it is stopped at `limit`."""
    spark = SparkSession.builder.master(bench.master).getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    folder = bench.work / "rows"

    def extract(path: Path) -> None:
        people = spark.read.format("xml").option("rowTag", "person").schema("_id string, name string").load(str(path))
        people.select(functions.concat_ws(" ", "_id", "name")).write.mode("overwrite").text(str(folder))

    extract(bench.generate("5MB"))
    alarm, start = threading.Timer(limit, spark.sparkContext.cancelAllJobs), time.perf_counter()
    alarm.start()
    try:
        extract(document)
        seconds = time.perf_counter() - start
    except Exception:
        if time.perf_counter() - start < limit:
            raise
        return None
    finally:
        alarm.cancel()
        spark.stop()
    rows = sorted(line for part in folder.glob("part-*") for line in part.read_text().splitlines())
    if rows != sorted((bench.work / "local").read_text().splitlines()):
        sys.exit("Spark's reader gives other rows")
    return seconds


def compare(bench: Bench, document: Path, runs: int, patience: float) -> None:
    """Prints the three times. The first two are those of the pair of runs that has the median ratio."""
    pairs = [(bench.local("query", QUERY, document), *bench.spread("query", QUERY, document)) for _ in range(runs)]
    bench.check()
    pairs.sort(key=lambda pair: pair[1] / pair[0])
    local, spread, overhead, tasks = pairs[runs // 2]
    least, most = (pair[1] / pair[0] for pair in (pairs[0], pairs[-1]))
    print(f"| Local | {local:.2f} s | |")
    print(f"| On Spark, {tasks} tasks | {spread:.2f} s | {spread / local:.2f} times the local time |")
    print(f"| The same in {runs} pairs | | {least:.2f} to {most:.2f} times |")
    print(f"| Starting and stopping Spark | {overhead:.1f} s | |", flush=True)
    reader = built_in_reader(bench, document, patience * spread)
    bound, seconds = ("", reader) if reader else ("over ", patience * spread)
    print(f"| Spark's XML reader | {bound}{seconds:.1f} s | {bound}{seconds / spread:.1f} times xcleave's on Spark |")


def costs(bench: Bench, document: Path) -> None:
    """Prints what an estimate for a larger cluster is made of."""
    gigabytes = document.stat().st_size / 1e9
    for name, command in [("Query", ("query", QUERY)), ("Check", ("check",)), ("Update", ("update", UPDATE))]:
        start = time.perf_counter()
        subprocess.run(
            [bench.xcleave, *command, document, "--no-cache", "-j", "1"], stdout=subprocess.DEVNULL, check=True
        )
        print(f"| {name}, one core | {(time.perf_counter() - start) / gigabytes:.2f} s/GB | |")
    local, (spread, _, _) = bench.local("update", UPDATE, document), bench.spread("update", UPDATE, document)
    bench.check()
    print(f"| Update on Spark | {spread / gigabytes:.2f} s/GB | locally {local / gigabytes:.2f} s/GB |")
    bench.configure(MANY_TASKS)
    seconds, _, tasks = bench.spread("query", QUERY, bench.generate("1MB"), "--part-size", "1KiB")
    print(f"| A task without work | {seconds * bench.cores / tasks:.2f} s of a core | driver included |")


def main() -> None:
    """Prints a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", nargs="?", choices=["compare", "costs"], default="compare")
    parser.add_argument("--xcleave", type=Path, default=Path(__file__).parents[1] / "target/release/xcleave")
    parser.add_argument("--size", default="5GB", help="of the generated document")
    parser.add_argument("--document", type=Path, help="one that xcleave has generated, in place of a new one")
    parser.add_argument("--runs", type=int, default=5, help="of the query, locally and on Spark in turn")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument(
        "--patience", type=float, default=10, help="stop Spark's reader at so many times xcleave's time"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(options.xcleave.resolve(), Path(work), options.cores)
        bench.configure(bench.cores)
        document = (options.document or bench.generate(options.size)).resolve()
        print(f"| {document.stat().st_size / 1e9:.1f} GB, {bench.cores} cores | Time | |\n|---|---|---|")
        if options.mode == "compare":
            compare(bench, document, options.runs, options.patience)
        else:
            costs(bench, document)


if __name__ == "__main__":
    main()
