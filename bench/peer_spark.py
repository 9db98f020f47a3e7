"""Does a job with Spark's own XML reader, on all local cores. It is told the fields, except in an export."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from pyspark import SparkContext
from pyspark.sql import DataFrame, SparkSession

from jobs import Field, Job, sql_schema

TYPES = {"string": "STRING", "integer": "BIGINT", "double": "DOUBLE"}


def value(field: Field) -> str:
    """The expression for a field. That of a repeating one is an array."""
    return ".".join(f"`{step.removesuffix('*')}`" for step in field.steps)


def rows(spark: SparkSession, job: Job, document: str) -> DataFrame:
    """The result, which for a filter or a group is one column of lines."""
    reader = spark.read.format("xml").options(
        rowTag=job.record_name, attributePrefix="@", valueTag="#text", ignoreSurroundingSpaces=False
    )
    if job.kind.startswith("export"):
        return reader.load(document)
    schema = sql_schema([field.steps for field in job.fields], "`{}`", "STRUCT<{}>", "ARRAY<{}>")
    records, first = reader.schema(", ".join(" ".join(column) for column in schema)).load(document), job.fields[0]
    if job.kind == "filter":
        operand = job.operand
        tests = {"equals": f"{{}} = '{operand}'", "contains": f"contains({{}}, '{operand}')"}
        test = tests.get(job.test, f"double({{}}) > {operand}").format
        condition = f"exists({value(first)}, v -> {test('v')})" if first.repeats else test(value(first))
        return records.where(condition).selectExpr(value(job.fields[1]))
    if job.kind == "group":
        values = records.selectExpr(f"{'explode' * first.repeats}({value(first)}) AS v").where("v IS NOT NULL")
        return values.groupBy("v").count().orderBy("v").selectExpr("concat_ws(' ', v, count)")
    return records.selectExpr(*(f"CAST({value(it)} AS {TYPES[it.type]}) AS `{it.name}`" for it in job.fields))


def main(job: Job, document: str, table: str) -> None:
    """Spark writes to the folder `table`. Text is then copied to standard output."""
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1")
    settings: dict[str, Any] = {
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.log.level": "OFF",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.local.dir": str(Path(table).parent),
        "spark.sql.shuffle.partitions": os.cpu_count(),
    }
    spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()
    kind = "parquet" if job.writes_parquet else "json" if job.kind == "export-jsonl" else "text"
    rows(spark, job, document).write.format(kind).save(table)
    for part in [] if job.writes_parquet else sorted(Path(table).glob("part-*")):
        with part.open("rb") as lines:
            shutil.copyfileobj(lines, sys.stdout.buffer)
    spark.stop()
    # The JVM's memory counts as that of this process only if it is waited for. It ends with its input.
    gateway: Any = SparkContext._gateway
    gateway.proc.communicate()


if __name__ == "__main__":
    main(Job.from_json(sys.argv[1]), *sys.argv[2:])
