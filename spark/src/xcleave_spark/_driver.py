"""Turns the requests of `xcleave --engine spark` into Spark jobs. `src/spark_driver/session.rs` is the other end."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Protocol

from pyspark import SparkContext, SparkFiles, cloudpickle

from . import _task
from ._task import CLOSING, OPENING, REPLY, VERSION, cores, perform, write_message

cloudpickle.register_pickle_by_value(_task)  # type: ignore[no-untyped-call]


class Cluster(Protocol):
    """What runs tasks."""

    slots: int

    def run(self, label: str, head: list[bytes], tasks: list[bytes], reducers: list[bytes]) -> list[bytes]:
        """The replies of the reducers if there are any, else of the tasks. Each is given after `head`."""


class SparkCluster:
    """Spark, which schedules the tasks, retries them, and shuffles their blocks."""

    def __init__(self, context: SparkContext, binary: str) -> None:
        """Ships the binary, and checks that the executors can run it."""
        self._context, self._name = context, Path(binary).name
        context.addFile(Path(binary).as_uri())
        self._submit("start", [[]] * context.defaultParallelism, [])
        self.slots = context.defaultParallelism

    def run(self, label: str, head: list[bytes], tasks: list[bytes], reducers: list[bytes]) -> list[bytes]:
        return self._submit(label, [[*head, task] for task in tasks], [[*head, task] for task in reducers])

    def _submit(self, label: str, tasks: list[list[bytes]], reducers: list[list[bytes]]) -> list[bytes]:
        if not tasks:
            return []
        name = self._name

        def run(task: list[bytes], blocks: Iterable[bytes] = ()) -> Iterator[tuple[int, bytes]]:
            return perform(SparkFiles.get(name), cores(), task, blocks)

        def reduce(index: int, blocks: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
            return run(reducers[index], (block for _, block in blocks))

        self._context.setJobDescription(f"xcleave: {label}")
        sent = self._context.parallelize(tasks, len(tasks)).flatMap(run)
        if reducers:
            blocks = sent.filter(lambda pair: pair[0] != REPLY)
            sent = blocks.partitionBy(len(reducers), int).mapPartitionsWithIndex(reduce)
        return [reply for _, reply in sent.collect()]


def serve(requests: Iterator[list[bytes]], replies: IO[bytes], connect: Callable[[str, str], Cluster]) -> None:
    """Answers requests until they end or one fails. The first names the master and the binary to `connect` with."""
    try:
        version, master, binary = map(os.fsdecode, next(requests)[:3])
        if version != VERSION:
            raise RuntimeError(
                f"xcleave is version {version}, but the Python package xcleave-spark is version {VERSION}; "
                "install the same version of both"
            )
        cluster = connect(master, binary)
        write_message(replies, [b"", str(cluster.slots).encode()])
        for label, setup, description, count, *tasks in requests:
            split = int(count)
            write_message(
                replies, [b"", *cluster.run(label.decode(), [setup, description], tasks[:split], tasks[split:])]
            )
    except Exception as error:
        write_message(replies, [_explain(error).encode(errors="replace")])


def _explain(error: Exception) -> str:
    """What a task has said, or else the report without its stack traces."""
    report = str(error)
    if said := re.search(f"{re.escape(OPENING)}(.*?){re.escape(CLOSING)}", report, re.DOTALL):
        return f"a task has failed: {said[1]}"
    if "JAVA_GATEWAY_EXITED" in report:
        return "Java has not started Spark; install Java 17, and check --master and Spark's settings"
    lines = [line.removeprefix(": ") for line in report.splitlines() if line and not line[0].isspace()]
    return "\n".join(line for line in lines[:8] if not line.startswith("An error occurred while calling")) or repr(
        error
    )
