"""The process that `xcleave --engine spark` starts. It owns the Spark context, and ends when its input does."""

import itertools
import os
import queue
import shutil
import sys
import threading
from pathlib import Path
from typing import IO, NoReturn

import pyspark

from ._driver import SparkCluster, serve
from ._task import read_message

#: Java only passes messages on, so its optimising compiler would take more time from the tasks than it saves.
_JAVA_OPTIONS = "-XX:TieredStopAtLevel=1"


def _connect(master: str, binary: str) -> SparkCluster:
    home = Path(pyspark.__file__).parent
    if (home / "jars").is_dir():
        os.environ.setdefault("SPARK_HOME", str(home))
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    return SparkCluster(pyspark.SparkContext(conf=_configure(master)), binary)


def _configure(master: str) -> pyspark.SparkConf:
    """Starts Java, which reads the user's settings. Their Java options come after ours, and so prevail."""
    os.environ["SPARK_SUBMIT_OPTS"] = f"{_JAVA_OPTIONS} {os.environ.get('SPARK_SUBMIT_OPTS', '')}"
    ours = pyspark.SparkConf().setMaster(master).setAppName("xcleave").set("spark.ui.showConsoleProgress", "false")
    pyspark.SparkContext._ensure_initialized(conf=ours)
    conf, name = pyspark.SparkConf(), "spark.executor.defaultJavaOptions"
    return conf.set(name, f"{_JAVA_OPTIONS} {conf.get(name, '')}")


def _listen(stream: IO[bytes], requests: queue.SimpleQueue[list[bytes]], depot: Path) -> NoReturn:
    """Ends the process as soon as xcleave has gone, whatever job is running."""
    try:
        while True:
            requests.put(read_message(stream))
    finally:
        try:
            if context := pyspark.SparkContext._active_spark_context:
                context.stop()
            # xcleave cannot do this if it was killed.
            if depot.is_absolute() and depot.name.startswith(".xcleave-spark-"):
                shutil.rmtree(depot, ignore_errors=True)
        finally:
            os._exit(0)


def _main() -> None:
    # Java inherits the standard streams, and must not print among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    first = read_message(sys.stdin.buffer)
    requests: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, requests, Path(os.fsdecode(first[-1])))).start()
    with replies:
        serve(itertools.chain([first], iter(requests.get, None)), replies, _connect)


if __name__ == "__main__":
    _main()
