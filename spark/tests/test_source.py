"""The data source, which Spark finds by itself."""

import io
import json

import pyarrow.parquet
import pytest

import xcleave_spark


@pytest.fixture
def read(spark, binary, tmp_path):
    options = {"binary": str(binary), "cache-dir": str(tmp_path / "cache"), "part-size": "16KiB", "jobs": 3}
    return lambda **more: spark.read.format("xcleave").options(**options, **more)


@pytest.mark.parametrize(
    ("option", "value", "partitions"),
    [
        ("records", "person", 3),
        ("query", "//closed_auction[price > 100]", 3),
        ("query", "//item ! map { 'id': string(@id), 'dates': array { .//date/string() }, 'n': count(.//mail) }", 3),
        ("query", "for $i in //item group by $l := $i/location return map { 'place': $l, 'n': count($i) }", 1),
    ],
)
def test_the_rows_are_those_of_the_command(read, xcleave, document, option, value, partitions):
    command = ("export", "--records", value) if option == "records" else ("query", value)
    expected = pyarrow.parquet.read_table(io.BytesIO(xcleave(*command, document, "--format", "parquet").stdout))
    frame = read(**{option: value}).load(str(document))
    assert frame.columns == expected.column_names
    assert [row.asDict(recursive=True) for row in frame.collect()] == expected.to_pylist()
    assert min(partitions, 2) <= frame.rdd.getNumPartitions() <= partitions


def test_objects_bindings_and_a_schema_of_ones_own(spark, read, store):
    xcleave_spark.register(spark)
    store.put("a.xml", b"<a xmlns='urn:a'><!-- <r n='0'/> --><r n='1'/><r n='2'/><![CDATA[<r n='3'/>]]></a>")
    store.put("b.xml", b"<a xmlns='urn:a'><r n='4'/></a>")
    reader = read(query="//r[@n != $Left]", var=json.dumps({"Left": 2}), ns="auto").schema("other int, `@n` string")
    rows = reader.load([store.url("a.xml"), store.url("b.xml")]).collect()
    assert [tuple(row) for row in rows] == [(None, "1"), (None, "4")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"query": "//a["}, "XPST0003"),
        ({"rowTag": "item"}, "no option rowtag"),
        ({"query": "/", "records": "a"}, "not both"),
    ],
)
def test_a_mistake_is_named(read, document, options, message):
    with pytest.raises(Exception, match=message):
        read(**options).load(str(document))
