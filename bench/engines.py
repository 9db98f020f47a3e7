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

from tasks import COUNT, Task

HERE = Path(__file__).resolve().parent

Engine = Callable[[Task, Path], list[str] | None]
"""The command that writes a task's result for a document to standard output, if the engine can do the task."""


class MissingError(Exception):
    """An engine is not installed. The message says how to get it."""


def build(package: str) -> Path:
    """Builds a package of the workspace for release, and gives its executable."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics", "-p", package]
    messages = subprocess.run(command, cwd=HERE, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [Path(executable) for line in messages if (executable := json.loads(line).get("executable"))][-1]


def xcleave(binary: Path, *options: str) -> Engine:
    """xcleave, with nothing stored between runs."""

    def command(task: Task, document: Path) -> list[str]:
        verb = "update" if task.is_update else "query"
        return [str(binary), verb, "--quiet", "--no-cache", *options, task.prolog() + task.xquery, str(document)]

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
        return None if task.is_update else query

    return command


def basex(work: Path) -> Engine:
    """BaseX in main memory, without a database."""
    start = _basex(work)

    def command(task: Task, document: Path) -> list[str]:
        queries = ["-q", task.xquery, "-q", "/"] if task.is_update else ["-q", _as_lines(task)]
        return [*start, f"-i{document}", *queries]

    return command


def basex_database(work: Path, loads: dict[Path, float]) -> Engine:
    """BaseX on a database with its default indexes. The seconds that each takes to make go to `loads`."""
    start = _basex(work)

    def command(task: Task, document: Path) -> list[str] | None:
        if task.is_update:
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


def lxml() -> Engine:
    """A loop over lxml's iterparse."""
    if not importlib.util.find_spec("lxml"):
        raise MissingError("install it (PyPI: lxml)")

    def command(task: Task, document: Path) -> list[str] | None:
        if not task.xpath or not task.records:
            return None
        in_record = "self::*" + task.xpath.rsplit(f"/{task.records}", 1)[1]
        arguments = [str(document), task.records, in_record, json.dumps(task.namespaces())]
        return [sys.executable, str(HERE / "iterparse.py"), *arguments]

    return command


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
