"""Measures the time and the peak memory of a command."""

import os
import shutil
import statistics
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path


class FailedError(Exception):
    """A command gave no result. The message says why."""


@dataclass(frozen=True)
class Figures:
    """The median wall time and the largest resident size of some runs."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


@dataclass(frozen=True)
class Timer:
    """Runs commands with their standard output in one file."""

    output: Path
    runs: int
    timeout: float

    @property
    def scratch(self) -> Path:
        """A folder that is empty when a run starts: for a cache, and for a result that is not standard output."""
        return self.output.with_name("scratch")

    def measure(self, command: list[str]) -> Figures:
        """Runs a command several times. Its last result stays in the output file."""
        runs = [self._once(command) for _ in range(self.runs)]
        return Figures(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))

    def _once(self, command: list[str]) -> Figures:
        code, figures = self.attempt(command)
        if figures.seconds >= self.timeout:
            raise FailedError(f"over {self.timeout:.0f} s")
        if code != 0:
            raise FailedError(f"failed ({code})")
        return figures

    def attempt(self, command: list[str]) -> tuple[int, Figures]:
        """Runs a command once, and gives its exit code too. That is -9 if it was killed at the time limit."""
        # Truncating the last result would be timed, and makes some file systems flush on close.
        self.output.unlink(missing_ok=True)
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()
        with self.output.open("wb") as output:
            start = time.perf_counter()
            with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output) as process:
                alarm = threading.Timer(self.timeout, process.kill)
                alarm.start()
                try:
                    _, status, usage = os.wait4(process.pid, 0)
                finally:
                    alarm.cancel()
            seconds = time.perf_counter() - start
        unit = 1 if sys.platform == "darwin" else 1024
        return os.waitstatus_to_exitcode(status), Figures(seconds, usage.ru_maxrss * unit / 1e6)
