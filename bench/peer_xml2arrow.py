"""Does a job on fields that do not repeat: xml2arrow streams them as batches, and pyarrow does the rest."""

import importlib
import json
import sys
from collections import Counter
from pathlib import Path

from jobs import Job

TYPES = {"string": "Utf8", "integer": "Int64", "double": "Float64"}


def main(job: Job, document: str, table: str) -> None:
    """Parquet goes to the file `table`."""
    xml2arrow, compute, parquet = map(importlib.import_module, ("xml2arrow", "pyarrow.compute", "pyarrow.parquet"))
    fields = [
        {"name": it.name, "xml_path": f"{job.records}/{it.xpath}", "data_type": TYPES[it.type], "nullable": True}
        for it in job.fields
    ]
    mapping = {"name": "records", "xml_path": job.records.rpartition("/")[0], "levels": [], "fields": fields}
    configuration = Path(table).with_name("xml2arrow.yaml")
    configuration.write_text(json.dumps({"tables": [mapping]}))
    batches = xml2arrow.XmlToArrowParser(configuration).parse_single_table(document)
    if job.kind == "filter":
        passes = {
            "equals": lambda values: compute.equal(values, job.operand),
            "contains": lambda values: compute.match_substring(values, job.operand),
            "exceeds": lambda values: compute.greater(values.cast("double"), float(job.operand)),
        }
        for batch in batches:
            sys.stdout.writelines(f"{line}\n" for line in batch[1].filter(passes[job.test](batch[0])).to_pylist())
    elif job.kind == "group":
        counts: Counter[str] = Counter()
        for batch in batches:
            counts.update({it["values"]: it["counts"] for it in batch[0].drop_null().value_counts().to_pylist()})
        sys.stdout.writelines(f"{value} {count}\n" for value, count in sorted(counts.items()))
    else:
        with parquet.ParquetWriter(table, batches.schema) as writer:
            for batch in batches:
                writer.write_batch(batch)


if __name__ == "__main__":
    main(Job.from_json(sys.argv[1]), *sys.argv[2:])
