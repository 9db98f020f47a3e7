"""The data source `xcleave`. `src/run/spark/source.rs` is the other end."""

import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyspark import cloudpickle
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.types import StructType

from . import _schema, _task
from ._schema import Rules, arrow_schema
from ._task import cores, read_message, started

# Executors get the code with their tasks.
for _module in (_schema, _task, sys.modules[__name__]):
    cloudpickle.register_pickle_by_value(_module)  # type: ignore[no-untyped-call]

#: The options that are flags of the command line, with a value and without.
_VALUES = ("records", "glob", "encoding", "dtd", "jobs", "part-size", "memory", "cache-dir")
_SWITCHES = ("external-entities", "recover", "multi-doc", "no-cache")
#: These hold a JSON object of names and texts, as the names of options lose their case.
_BINDINGS = ("var", "ns")
_OTHERS = ("query", "path", "paths", "binary")


def _arguments(options: Mapping[str, str]) -> list[str]:
    """The command line that the options stand for."""
    if unknown := sorted(set(options) - {*_VALUES, *_SWITCHES, *_BINDINGS, *_OTHERS}):
        raise ValueError(f"xcleave has no option {', '.join(unknown)}")
    if "query" in options and "records" in options:
        raise ValueError("give xcleave the option records or the option query, not both")
    paths = json.loads(options.get("paths", "[]")) + ([options["path"]] if "path" in options else [])
    if not paths:
        raise ValueError("name a file, a folder or an s3:// URL in load()")
    arguments = ["query"] if "query" in options else ["export"]
    arguments += [f"--{name}={options[name]}" for name in _VALUES if name in options]
    for name in _SWITCHES:
        value = options.get(name, "false").lower()
        if value not in ("true", "false"):
            raise ValueError(f"the option {name} must be true or false")
        arguments += [f"--{name}"] * (value == "true")
    for name in _BINDINGS:
        arguments += [f"--{name}={binding}" for binding in _bindings(name, options.get(name, "{}"))]
    # The text of the query goes through the pipe, in the place of this empty one.
    return [*arguments, "--", *[""] * ("query" in options), *paths]


def _bindings(name: str, option: str) -> list[str]:
    if name == "ns" and option == "auto":
        return [option]
    try:
        return [f"{key}={value}" for key, value in json.loads(option).items()]
    except (ValueError, AttributeError):
        raise ValueError(f"the option {name} must be a JSON object of names and values") from None


@dataclass(frozen=True)
class _Plan:
    """What the binary has planned: a Parquet file without rows, what each task starts with, and the end of each."""

    binary: str
    #: Whether every value is its source text.
    is_text: bool
    empty_file: bytes
    head: list[bytes]
    shares: list[bytes]


class XcleaveSource(DataSource):
    """The records of XML files, or the result of a query on them."""

    _planned: _Plan | None = None

    @classmethod
    def name(cls) -> str:
        return "xcleave"

    def schema(self) -> StructType:
        import pyarrow
        import pyarrow.parquet
        from pyspark.sql.pandas.types import from_arrow_schema

        self._planned = self._planned or self._plan(is_text=False)
        return from_arrow_schema(pyarrow.parquet.read_schema(pyarrow.BufferReader(self._planned.empty_file)), True)

    def reader(self, schema: StructType) -> DataSourceReader:
        """Spark has asked for the schema first, unless the user has given one."""
        return _Reader(self._planned or self._plan(is_text=True), schema)

    def _plan(self, *, is_text: bool) -> _Plan:
        binary = shutil.which(self.options.get("binary", "xcleave"))
        if binary is None:
            raise FileNotFoundError("there is no xcleave: put it on the driver's PATH, or name it in the option binary")
        arguments = ["plan-text" if is_text else "plan", *_arguments(self.options)]
        with started(binary, arguments, [self.options.get("query", "").encode()]) as output:
            message = read_message(output)
        sys.stderr.writelines(f"xcleave: note: {note}\n" for note in message[0].decode().splitlines())
        return _Plan(binary, is_text, message[1], message[2:4], message[4:])


class _Reader(DataSourceReader):
    """Carries the binary, since no file can be added to the context where Spark plans a source."""

    def __init__(self, plan: _Plan, schema: StructType) -> None:
        self._plan, self._schema, self._program = plan, schema, Path(plan.binary).read_bytes()
        self._digest = hashlib.sha256(self._program).hexdigest()

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(share) for share in self._plan.shares]

    def read(self, partition: InputPartition | None) -> Iterator[Any]:
        import pyarrow
        import pyarrow.parquet

        # Spark reads once even if there is no partition.
        if partition is None:
            return
        schema = arrow_schema(self._schema)
        with tempfile.TemporaryFile() as file:
            with started(self._unpack(), ["read", str(cores())], [*self._plan.head, partition.value]) as output:
                shutil.copyfileobj(output, file)
            if file.tell() == 0:
                return
            rows = pyarrow.parquet.ParquetFile(file)
            rules = Rules.of_task()
            for batch in rows.iter_batches(batch_size=8192, use_threads=False):
                if self._plan.is_text:
                    named = dict(zip(batch.schema.names, batch.columns, strict=True))
                    columns = rules.fields(named, list(schema), len(batch))
                else:
                    columns = [batch[field.name].cast(field.type) for field in schema]
                yield pyarrow.RecordBatch.from_arrays(columns, schema=schema)

    def _unpack(self) -> str:
        """The binary, in the folder that Spark keeps for the files of this application on this executor."""
        from pyspark import SparkFiles

        path = Path(SparkFiles.getRootDirectory(), f"xcleave-{self._digest}")
        if not path.exists():
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(self._program)
                os.fchmod(file.fileno(), 0o700)
            Path(file.name).replace(path)
        return str(path.absolute())
