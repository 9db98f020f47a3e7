"""The usual streaming loop in Python: for each record, do the job, and let go of it."""

import importlib
import itertools
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from jobs import Field, Job

# Only the peers need their packages, so type checking does without them.
etree = importlib.import_module("lxml.etree")
Element: TypeAlias = Any
BATCH = 8192


def records(document: str, tag: str, load_dtd: bool = False) -> Iterator[Element]:
    """The elements with this name. Each is emptied when the next is asked for."""
    for _, record in etree.iterparse(document, tag=tag, load_dtd=load_dtd, resolve_entities=True, huge_tree=True):
        yield record
        record.clear()
        for element in (record, *record.iterancestors()):
            while element.getprevious() is not None and element.getparent() is not None:
                del element.getparent()[0]


def print_matches(document: str, name: str, expression: str, bindings: str) -> None:
    """Prints what an XPath selects in each record. `bindings` is a JSON object with the URI of each prefix."""
    namespaces, (prefix, _, local) = json.loads(bindings), name.rpartition(":")
    select = etree.XPath(expression, namespaces=namespaces, smart_strings=False)
    for record in records(document, f"{{{namespaces[prefix]}}}{local}" if prefix else local):
        for value in select(record):
            print(value)


def selector(path: str, namespace: str | None) -> Callable[[Element], list[Any]]:
    """Compiles a path whose elements are in `namespace`."""
    prefixed = re.sub(r"(^|/)(?!@)", r"\1n:", path) if namespace else path
    select: Callable[[Element], list[Any]] = etree.XPath(
        prefixed, namespaces={"n": namespace or "-"}, smart_strings=False
    )
    return select


def values(field: Field, namespace: str | None) -> Callable[[Element], list[str]]:
    """What gives the values of a field in a record."""
    if re.fullmatch(r"@\w+", field.xpath):
        name = field.xpath[1:]
        return lambda record: [] if (value := record.get(name)) is None else [value]
    select = selector(field.xpath, namespace)
    if "@" in field.xpath:
        return select
    return lambda record: ["".join(found.itertext()) if len(found) else found.text or "" for found in select(record)]


def as_json(element: Element) -> object:
    """An element as `xcleave export` nests it, but without types, and with a list only where a name repeats."""
    if not len(element) and not element.attrib:
        return element.text or ""
    fields: dict[str, Any] = {f"@{name}": value for name, value in element.items()}
    for child in element.iterchildren("*"):
        name, value = child.tag.rpartition("}")[2], as_json(child)
        if name not in fields:
            fields[name] = value
        elif isinstance(fields[name], list):
            fields[name].append(value)
        else:
            fields[name] = [fields[name], value]
    return fields | {"#text": element.text} if element.text and not element.text.isspace() else fields


def update(job: Job, document: str, load_dtd: bool, root: Element) -> None:
    """Copies the children of the root element, which the records are among."""
    namespace = root.nsmap.get(None)
    select, attribute = selector(job.fields[0].xpath, namespace), job.fields[0].xpath.partition("@")[2]
    events = etree.iterparse(document, load_dtd=load_dtd, resolve_entities=True, huge_tree=True)
    with etree.xmlfile(sys.stdout.buffer, encoding="utf-8") as out, out.element(root.tag, root.attrib, root.nsmap):
        for _, element in events:
            parent = element.getparent()
            if parent is None or parent.getparent() is not None:
                continue
            if element.tag.rpartition("}")[2] == job.record_name and attribute:
                element.attrib.pop(attribute, None)
            elif element.tag.rpartition("}")[2] == job.record_name:
                for found in select(element):
                    found.getparent().remove(found)
            out.write(element)
            element.clear()
            del parent[: parent.index(element)]


def write_columns(job: Job, rows: Iterator[list[list[str]]], table: str) -> None:
    """Each row has the values of each field."""
    arrow, parquet = map(importlib.import_module, ("pyarrow", "pyarrow.parquet"))
    schema = arrow.schema([(field.name, field.type.replace("integer", "int64")) for field in job.fields])
    with parquet.ParquetWriter(table, schema) as writer:
        while batch := list(itertools.islice(rows, BATCH)):
            columns = [[found[0] if found else None for found in column] for column in zip(*batch, strict=True)]
            writer.write_table(arrow.table(columns, names=schema.names).cast(schema))


def do_job(job: Job, document: str, table: str, load_dtd: bool) -> None:
    """Parquet goes to the file `table`."""
    _, root = next(etree.iterparse(document, events=["start"], load_dtd=load_dtd, resolve_entities=True))
    fields = [values(field, root.nsmap.get(None)) for field in job.fields]
    all_records = records(document, f"{{*}}{job.record_name}", load_dtd)
    match job.kind:
        case "filter":
            tests: dict[str, Callable[[str], bool]] = {
                "equals": lambda value: value == job.operand,
                "contains": lambda value: job.operand in value,
                "exceeds": lambda value: float(value) > float(job.operand),
            }
            passed = (record for record in all_records if any(map(tests[job.test], fields[0](record))))
            sys.stdout.writelines(f"{value}\n" for record in passed for value in fields[1](record))
        case "group":
            counts = Counter(value for record in all_records for value in fields[0](record))
            sys.stdout.writelines(f"{value} {count}\n" for value, count in sorted(counts.items()))
        case "update":
            update(job, document, load_dtd, root)
        case "columns":
            write_columns(job, ([field(record) for field in fields] for record in all_records), table)
        case _:
            sys.stdout.writelines(json.dumps(as_json(record), ensure_ascii=False) + "\n" for record in all_records)


if __name__ == "__main__":
    if sys.argv[1] == "xpath":
        print_matches(*sys.argv[2:])
    else:
        do_job(Job.from_json(sys.argv[1]), sys.argv[2], sys.argv[3], load_dtd="--dtd" in sys.argv[4:])
