"""Finds or builds each engine, and knows its command line."""

import json
import os
import shutil
import subprocess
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
        return [str(binary), verb, "--quiet", "--no-cache", *options, task.xquery, str(document)]

    return command


def quick_xml(binary: Path) -> Engine:
    """The bare event loop, which can only count."""
    return lambda task, document: [str(binary), str(document)] if task == COUNT else None


def pugixml(work: Path) -> Engine:
    """pugixml, which loads the document and evaluates XPath 1.0."""
    binary = work / "pugixml"
    compiler = shutil.which("c++")
    arguments = ["-O2", "-o", str(binary), str(HERE / "pugixml.cpp"), "-lpugixml"]
    if not compiler or subprocess.run([compiler, *arguments], capture_output=True, check=False).returncode != 0:
        raise MissingError("install a C++ compiler and pugixml (Debian: g++ libpugixml-dev)")

    def command(task: Task, document: Path) -> list[str] | None:
        verb = "delete" if task.is_update else "query"
        return [str(binary), verb, task.xpath, str(document)] if task.xpath else None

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
    java = _java("BASEX_JAR", "/usr/share/java/basex.jar", "basex")

    def command(task: Task, document: Path) -> list[str]:
        start = [*java, f"-Dorg.basex.path={work}/basex/", "org.basex.BaseX", "-sindent=no"]
        # BaseX 9 strips white space unless told otherwise. From version 10 this option means the opposite.
        start += ["-w"] if _basex_version(start) < 10 else []
        queries = ["-q", task.xquery, "-q", "/"] if task.is_update else ["-q", _as_lines(task)]
        return [*start, f"-i{document}", *queries]

    return command


def _basex_version(start: list[str]) -> int:
    query = "string(db:system()//version)"
    return int(subprocess.run([*start, "-q", query], capture_output=True, check=True).stdout.split(b".")[0])


def _java(variable: str, default: str, package: str) -> list[str]:
    java, jar = shutil.which("java"), Path(os.environ.get(variable, default))
    if not java or not jar.exists():
        raise MissingError(f"install it (Debian: {package}), or name its jar in {variable}")
    return [java, "-XX:MaxRAMPercentage=75", "-cp", str(jar)]


def _as_lines(task: Task) -> str:
    return (
        "declare namespace output = 'http://www.w3.org/2010/xslt-xquery-serialization'; "
        f"declare option output:method 'text'; string-join(({task.xquery}) ! concat(., '&#10;'))"
    )
