"""Prints the number of rows in a job's table, and a hash of the fields that the job names.

It is a program of its own because the benchmark's memory counts towards the peak of every command that it starts.
"""

import hashlib
import importlib
import sys
from pathlib import Path

from jobs import Job


def main(job: Job, result: Path) -> None:
    """`result` is JSON Lines, a Parquet file, or a folder of such files. No value is the same as an empty string."""
    arrow, json, parquet = map(importlib.import_module, ("pyarrow", "pyarrow.json", "pyarrow.parquet"))
    names = [field.name if job.kind == "columns" else field.path for field in job.fields]
    if job.writes_parquet:
        files = sorted(result.glob("part-*")) if result.is_dir() else [result]
        table = arrow.concat_tables(parquet.ParquetFile(file).read(names) for file in files)
    else:
        schema = arrow.schema([(name, "string") for name in names])
        options = json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
        table = json.read_json(result, json.ReadOptions(block_size=1 << 24), options)
    digest = hashlib.sha256()
    for name, field in zip(names, job.fields, strict=True):
        for chunk in table[name].cast(field.type.replace("integer", "int64")).cast("string").fill_null("").chunks:
            digest.update("".join(f"{value}\0" for value in chunk.to_pylist()).encode())
    print(len(table), digest.hexdigest())


if __name__ == "__main__":
    main(Job.from_json(sys.argv[1]), Path(sys.argv[2]))
