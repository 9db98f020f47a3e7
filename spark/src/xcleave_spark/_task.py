"""Runs the xcleave binary for one task. `src/run/spark/task.rs` is the other end.

This module travels to the executors with each task, so they need no more than pyspark.
"""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

VERSION = "0.1.0"

#: Stands before the reply of a task, where a block has the index of its reducer.
REPLY = 2**64 - 1
#: Enclose what the binary has said, so that the driver can find it in Spark's report of the failure.
OPENING, CLOSING = "xcleave failed: <<", ">> (end of xcleave's message)"
#: The bytes of a number, which come lowest first.
_WIDTH = 8


def write_frame(stream: IO[bytes], frame: bytes) -> None:
    """Writes bytes after their length."""
    stream.write(len(frame).to_bytes(_WIDTH, "little"))
    stream.write(frame)


def write_message(stream: IO[bytes], frames: Sequence[bytes]) -> None:
    """Writes frames after their number."""
    stream.write(len(frames).to_bytes(_WIDTH, "little"))
    for frame in frames:
        write_frame(stream, frame)
    stream.flush()


def _read_exactly(stream: IO[bytes], length: int) -> bytes:
    data = stream.read(length)
    if len(data) < length:
        raise EOFError
    return data


def _read_number(stream: IO[bytes]) -> int:
    return int.from_bytes(_read_exactly(stream, _WIDTH), "little")


def _read_frame(stream: IO[bytes]) -> bytes:
    return _read_exactly(stream, _read_number(stream))


def read_message(stream: IO[bytes]) -> list[bytes]:
    """Reads what `write_message` wrote, or raises EOFError."""
    return [_read_frame(stream) for _ in range(_read_number(stream))]


@contextlib.contextmanager
def started(
    binary: str, arguments: Sequence[str], message: Sequence[bytes], blocks: Iterable[bytes] = ()
) -> Iterator[IO[bytes]]:
    """The output of an internal command that has been given a message and blocks. Leaving raises its failure."""
    command, pipe = [binary, "spark-internal", VERSION, *arguments], subprocess.PIPE
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log) as process:
        assert process.stdin and process.stdout
        try:
            # A task that gets blocks writes nothing before it has them all. One that fails early says why itself.
            with contextlib.suppress(BrokenPipeError), process.stdin:
                write_message(process.stdin, message)
                for block in blocks:
                    write_frame(process.stdin, block)
                write_frame(process.stdin, b"")
            with contextlib.suppress(EOFError):
                yield process.stdout
        except BaseException:
            process.kill()
            raise
        if process.wait() != 0:
            log.seek(0)
            said = log.read().decode(errors="replace").strip().removeprefix("error: ")
            raise RuntimeError(f"{OPENING}{said or f'it ended with status {process.returncode}'}{CLOSING}")


def perform(
    binary: str, cores: int, message: Sequence[bytes], blocks: Iterable[bytes] = ()
) -> Iterator[tuple[int, bytes]]:
    """Gives each block that a task sends with the index of its reducer, and then its reply with `REPLY`."""
    with started(binary, ["task", str(cores)], message, blocks) as output:
        while True:
            yield _read_number(output), _read_frame(output)


def cores() -> int:
    """How many cores Spark has given the present task."""
    from pyspark import TaskContext

    context = TaskContext.get()
    return max(1, int(context.cpus())) if context else 1
