"""Finds or builds each engine, and knows its command line."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from jobs import Job
from tasks import COUNT, Task

HERE = Path(__file__).resolve().parent

Engine = Callable[[Task, Path], list[str] | None]
"""The command that writes a task's result for a document to standard output, if the engine can do the task.

Parquet goes to `TABLE` in the timer's scratch folder instead.
"""
TABLE = "table.parquet"


class MissingError(Exception):
    """An engine is not installed. The message says how to get it."""


def build(package: str) -> Path:
    """Builds a package of the workspace for release, and gives its executable."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics", "-p", package]
    messages = subprocess.run(command, cwd=HERE, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [Path(executable) for line in messages if (executable := json.loads(line).get("executable"))][-1]


def xcleave(binary: Path, scratch: Path, *options: str) -> Engine:
    """xcleave. A job on a dump is a first run with an empty cache, and any other task uses no cache."""

    def command(task: Task, document: Path) -> list[str]:
        job, verb = task.job, "update" if task.is_update else "query"
        action = (
            ["export", "--records", job.records] if job and not task.xquery else [verb, task.prolog() + task.xquery]
        )
        reading = ["--cache-dir", str(scratch / "cache"), "--ns", "auto"] if job else ["--no-cache"]
        table = ["-o", str(scratch / TABLE)] if job and job.writes_parquet else []
        return [str(binary), *action, "--quiet", *reading, *options, *table, str(document)]

    return command


def quick_xml(binary: Path, scratch: Path) -> Engine:
    """A program over quick-xml's events, which reads no DTD and does no export."""

    def command(task: Task, document: Path) -> list[str] | None:
        job = task.job
        if not job or not task.xquery or (task.needs_dtd and not task.is_update):
            return None
        arguments = [field.xpath for field in job.fields] + [job.test, job.operand] * (job.kind == "filter")
        if job.kind == "columns":
            arguments = [str(scratch / TABLE), *(f"{field.name}:{field.type}:{field.xpath}" for field in job.fields)]
        return [str(binary), str(document), job.kind, job.records, *arguments]

    return command


def xml2arrow(scratch: Path) -> Engine:
    """xml2arrow, which reads no DTD, and gives flat tables of the fields that it is told."""
    _require("xml2arrow")

    def command(task: Task, document: Path) -> list[str] | None:
        job = task.job
        if not job or not task.xquery or task.is_update or task.needs_dtd or any(it.repeats for it in job.fields):
            return None
        return _peer("peer_xml2arrow.py", job, document, scratch)

    return command


def spark(scratch: Path) -> Engine:
    """Spark's own XML reader, which reads no DTD."""
    python = os.environ.get("PYSPARK_PYTHON", sys.executable)
    probe = [python, "-c", "import pyspark"]
    if (
        not all(map(shutil.which, ("java", python)))
        or subprocess.run(probe, capture_output=True, check=False).returncode
    ):
        raise MissingError("install Java and it (PyPI: pyspark), or name a Python that has it in PYSPARK_PYTHON")

    def command(task: Task, document: Path) -> list[str] | None:
        if not task.job or task.is_update or task.needs_dtd:
            return None
        return [python, *_peer("peer_spark.py", task.job, document, scratch)[1:]]

    return command


def duckdb(binary: Path, scratch: Path) -> Engine:
    """DuckDB on the records as JSON Lines, which the xcleave in `binary` exports beforehand."""
    _require("duckdb")
    records, exported = scratch.with_name("records.jsonl"), set[Path]()

    def command(task: Task, document: Path) -> list[str] | None:
        if not task.job or task.is_update:
            return None
        if exported != {document}:
            export = ["export", "--quiet", "--no-cache", "--records", task.job.records, "-o", str(records)]
            subprocess.run([binary, *export, document], check=True)
            exported.clear()
            exported.add(document)
        return _peer("peer_duckdb.py", task.job, records, scratch)

    return command


def pugixml(work: Path) -> Engine:
    """pugixml, which loads the document and evaluates XPath 1.0."""
    binary = work / "pugixml"
    compiler = shutil.which("c++")
    arguments = ["-O2", "-o", str(binary), str(HERE / "pugixml.cpp"), "-lpugixml"]
    if not compiler or subprocess.run([compiler, *arguments], capture_output=True, check=False).returncode != 0:
        raise MissingError("install a C++ compiler and pugixml (Debian: g++ libpugixml-dev)")

    def command(task: Task, document: Path) -> list[str] | None:
        verb = "delete" if task.is_update else "query"
        return [str(binary), verb, task.xpath, str(document)] if task.xpath and not task.needs_dtd else None

    return command


def saxon() -> Engine:
    """Saxon-HE, which has no XQuery Update."""
    java = _java("SAXON_JAR", "/usr/share/java/Saxon-HE.jar", "libsaxonhe-java")

    def command(task: Task, document: Path) -> list[str] | None:
        query = [*java, "net.sf.saxon.Query", f"-s:{document}", "-strip:none", f"-qs:{_as_lines(task)}"]
        return None if task.is_update or task.job else query

    return command


def basex(work: Path) -> Engine:
    """BaseX in main memory, without a database."""
    start = _basex(work)

    def command(task: Task, document: Path) -> list[str] | None:
        queries = ["-q", task.xquery, "-q", "/"] if task.is_update else ["-q", _as_lines(task)]
        return None if task.job else [*start, f"-i{document}", *queries]

    return command


def basex_database(work: Path, loads: dict[Path, float]) -> Engine:
    """BaseX on a database with its default indexes. The seconds that each takes to make go to `loads`."""
    start = _basex(work)

    def command(task: Task, document: Path) -> list[str] | None:
        if task.is_update or task.job:
            return None
        if document not in loads:
            began = time.perf_counter()
            subprocess.run([*start, "-c", f"CREATE DB bench {document}"], stdout=subprocess.DEVNULL, check=True)
            loads[document] = time.perf_counter() - began
        return [*start, "-c", "OPEN bench", "-q", _as_lines(task)]

    return command


def xmlstarlet() -> Engine:
    """xmlstarlet, which loads the document with libxml2 and evaluates XPath 1.0."""
    binary = shutil.which("xmlstarlet")
    if not binary:
        raise MissingError("install it (Debian: xmlstarlet)")

    def command(task: Task, document: Path) -> list[str] | None:
        if not task.xpath:
            return None
        if task.is_update:
            return [binary, "ed", "-P", "-d", task.xpath, str(document)]
        bindings = [word for prefix, uri in task.namespaces().items() for word in ("-N", f"{prefix}={uri}")]
        template = ["-v", task.xpath] if task == COUNT else ["-m", task.xpath, "-v", "."]
        return [binary, "sel", "-T", "-E", "utf-8", *bindings, "-t", *template, "-n", str(document)]

    return command


def lxml(scratch: Path) -> Engine:
    """A loop over lxml's iterparse. It writes chosen columns with pyarrow, and whole records only as JSON Lines."""
    _require("lxml")

    def command(task: Task, document: Path) -> list[str] | None:
        if task.job:
            can_write = task.job.kind != "export-parquet" and (task.job.kind != "columns" or has_package("pyarrow"))
            return (
                _peer("iterparse.py", task.job, document, scratch) + ["--dtd"] * task.needs_dtd if can_write else None
            )
        if not task.xpath or not task.records:
            return None
        in_record = "self::*" + task.xpath.rsplit(f"/{task.records}", 1)[1]
        arguments = [str(document), task.records, in_record, json.dumps(task.namespaces())]
        return [sys.executable, str(HERE / "iterparse.py"), "xpath", *arguments]

    return command


def has_package(name: str) -> bool:
    """Whether this Python can import it."""
    return importlib.util.find_spec(name) is not None


def _require(package: str) -> None:
    if not has_package(package):
        raise MissingError(f"install it (PyPI: {package})")


def _peer(script: str, job: Job, document: Path, scratch: Path) -> list[str]:
    return [sys.executable, str(HERE / script), job.to_json(), str(document), str(scratch / TABLE)]


def _basex(work: Path) -> list[str]:
    java = _java("BASEX_JAR", "/usr/share/java/basex.jar", "basex")
    start = [*java, f"-Dorg.basex.path={work}/basex/", "org.basex.BaseX", "-sindent=no"]
    # BaseX 9 strips white space unless told otherwise. From version 10 this option means the opposite.
    return [*start, "-w"] if _basex_version(start) < 10 else start


def _basex_version(start: list[str]) -> int:
    query = "string(db:system()//version)"
    return int(subprocess.run([*start, "-q", query], capture_output=True, check=True).stdout.split(b".")[0])


def _java(variable: str, default: str, package: str) -> list[str]:
    java, jar = shutil.which("java"), Path(os.environ.get(variable, default))
    if not java or not jar.exists():
        raise MissingError(f"install it (Debian: {package}), or name its jar in {variable}")
    # The JDK's parser would stop after 64,000 references to entities.
    limits = [f"-Djdk.xml.{name}Limit=0" for name in ("entityExpansion", "totalEntitySize", "entityReplacement")]
    return [java, *limits, "-XX:MaxRAMPercentage=75", "-Dfile.encoding=UTF-8", "-cp", str(jar)]


def _as_lines(task: Task) -> str:
    return (
        f"{task.prolog()}declare namespace output = 'http://www.w3.org/2010/xslt-xquery-serialization'; "
        f"declare option output:method 'text'; string-join(({task.xquery}) ! concat(., '&#10;'))"
    )
