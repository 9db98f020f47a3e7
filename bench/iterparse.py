"""The usual streaming loop in Python: for each record, print what an XPath selects in it, and let go of it."""

import importlib
import json
import sys


def main(document: str, records: str, expression: str, bindings: str) -> None:
    """`bindings` is a JSON object with the URI of each prefix."""
    # Only this script needs lxml, so type checking does without it.
    etree, namespaces = importlib.import_module("lxml.etree"), json.loads(bindings)
    prefix, _, local = records.rpartition(":")
    select = etree.XPath(expression, namespaces=namespaces, smart_strings=False)
    for _, record in etree.iterparse(document, tag=f"{{{namespaces[prefix]}}}{local}" if prefix else local):
        for value in select(record):
            print(value)
        record.clear()
        for element in (record, *record.iterancestors()):
            while element.getprevious() is not None:
                del element.getparent()[0]


if __name__ == "__main__":
    main(*sys.argv[1:])
