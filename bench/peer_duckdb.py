"""Does a job in DuckDB, on the records as JSON Lines. It is told the fields that the job needs, except in an export."""

import importlib
import sys

from jobs import Field, Job, sql_schema

TYPES = {"string": "VARCHAR", "integer": "BIGINT", "double": "DOUBLE"}


def value(field: Field) -> str:
    """The expression for a field. That of a repeating one is a list."""
    outer, _, inner = ("".join(f'."{step}"' for step in part.split("/") if step) for part in field.path.partition("*"))
    return f"[item{inner} FOR item IN record{outer}]" if field.repeats else f"record{outer}"


def query(job: Job, records: str) -> str:
    """`records` is the quoted name of the file."""
    options = f"{records}, format = 'newline_delimited'"
    if job.kind.startswith("export"):
        # A sample would miss the fields that only later records have.
        return f"FROM read_json({options}, sample_size = -1)"
    schema = sql_schema([field.steps for field in job.fields], '"{}"', "STRUCT({})", "{}[]")
    columns = ", ".join(f"{name}: '{kind}'" for name, kind in schema)
    source, first = f"read_json({options}, columns = {{{columns}}}) AS record", job.fields[0]
    if job.kind == "filter":
        operand = job.operand
        tests = {"equals": f"{{}} = '{operand}'", "contains": f"contains({{}}, '{operand}')"}
        test = tests.get(job.test, f"{{}}::DOUBLE > {operand}").format
        condition = f"list_bool_or([{test('v')} FOR v IN {value(first)}])" if first.repeats else test(value(first))
        return f"SELECT {value(job.fields[1])} FROM {source} WHERE {condition}"
    if job.kind == "group":
        values = f"SELECT {'unnest' * first.repeats}({value(first)}) AS v FROM {source}"
        return f"SELECT v || ' ' || count(*) FROM ({values}) WHERE v IS NOT NULL GROUP BY v ORDER BY v"
    selected = ", ".join(f'{value(field)}::{TYPES[field.type]} AS "{field.name}"' for field in job.fields)
    return f"SELECT {selected} FROM {source}"


def main(job: Job, records: str, table: str) -> None:
    """Parquet goes to the file `table`."""
    records, table = ("'" + path.replace("'", "''") + "'" for path in (records, table))
    lines = "FORMAT json" if job.kind == "export-jsonl" else "FORMAT csv, HEADER false, QUOTE '', DELIMITER '\x01'"
    target = f"{table} (FORMAT parquet)" if job.writes_parquet else f"'/dev/stdout' ({lines}, USE_TMP_FILE false)"
    # No extension is to be fetched. Those for JSON and Parquet are built in.
    database = importlib.import_module("duckdb").connect(config={"autoinstall_known_extensions": False})
    database.execute("SET enable_progress_bar = false")
    database.execute(f"COPY ({query(job, records)}) TO {target}")


if __name__ == "__main__":
    main(Job.from_json(sys.argv[1]), *sys.argv[2:])
