"""The data source, which Spark finds by itself."""

import bz2
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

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


def test_a_compressed_file_is_read_in_parallel(read, document, tmp_path):
    (tmp_path / "a.xml.bz2").write_bytes(bz2.compress(document.read_bytes(), 1))
    plain, compressed = (read(records="item").load(str(path)) for path in (document, tmp_path / "a.xml.bz2"))
    assert compressed.collect() == plain.collect()
    assert compressed.rdd.getNumPartitions() > 1


def test_objects_bindings_and_a_schema_of_ones_own(spark, read, store):
    xcleave_spark.register(spark)
    store.put("a.xml", b"<a xmlns='urn:a'><!-- <r n='0'/> --><r n='1'/><r n='2'/><![CDATA[<r n='3'/>]]></a>")
    store.put("b.xml", b"<a xmlns='urn:a'><r n='4'/></a>")
    reader = read(query="//r[@n != $Left]", var=json.dumps({"Left": 2}), ns="auto").schema("other int, `@n` string")
    rows = reader.load([store.url("a.xml"), store.url("b.xml")]).collect()
    assert [tuple(row) for row in rows] == [(None, "1"), (None, "4")]


def test_records_match_as_each_document_writes_them(read, tmp_path):
    for n in (1, 2):
        (tmp_path / f"{n}.xml").write_text(f"<d xmlns:c='urn:v{n}'><c:e n='{n}'/><e n='-{n}'/></d>")

    def numbers(**options):
        return sorted(row["@n"] for row in read(**options).load(str(tmp_path)).collect())

    assert numbers(records="c:e") == [1, 2]
    assert numbers(records="e", ns="auto") == [-2, -1]
    assert numbers(records="e") == [-2, -1, 1, 2]


ORDERS = """<all>
<r ID="007"><Version>1.10</Version><at>2024-02-29T01:00:00+01:00</at><on>2024-02-29</on><n> 2 </n>
  <sum unit="EUR">99999999999999.99</sum><tag>1.0</tag><part><SIZE>3</SIZE></part><Name>a</Name><name>b</name></r>
<r ID="8"><Version>1.1</Version><at>2024-02-29T00:00:00</at><n/><sum>0.005</sum><part/><part><SIZE>4</SIZE></part>
  <Name>c</Name></r>
</all>"""


@pytest.fixture
def orders(read, tmp_path):
    (tmp_path / "orders.xml").write_text(ORDERS)
    return lambda schema, **more: read(**more or {"records": "r"}).schema(schema).load(str(tmp_path / "orders.xml"))


@pytest.fixture
def setting(spark):
    names = []
    yield lambda name, value: (names.append(name), spark.conf.set(name, value))
    for name in names:
        spark.conf.unset(name)


def test_a_schema_is_applied_to_the_source_text(orders, setting):
    setting("spark.sql.session.timeZone", "Europe/Paris")
    frame = orders(
        "`@ID` int, Version string, on date, n long, sum decimal(20,2), tag array<string>, "
        "part array<struct<SIZE: double, other: int>>, at timestamp"
    )
    rows = frame.collect()
    assert [tuple(row)[:6] for row in rows] == [
        (7, "1.10", date(2024, 2, 29), 2, Decimal("99999999999999.99"), ["1.0"]),
        (8, "1.1", None, None, Decimal("0.01"), None),
    ]
    assert [[tuple(part) for part in row.part] for row in rows] == [[(3.0, None)], [(None, None), (4.0, None)]]
    instants = [datetime(2024, 2, 29, tzinfo=UTC), datetime(2024, 2, 28, 23, tzinfo=UTC)]
    assert [row.at.astimezone(UTC) for row in rows] == instants
    values = orders("v string, d string", query="//r ! map { 'v': Version, 'd': xs:decimal(sum) }").collect()
    assert [tuple(row) for row in values] == [("1.10", "99999999999999.99"), ("1.1", "0.005")]


def test_a_schema_follows_the_rule_of_the_session_for_letter_case(orders, setting):
    rows = orders("version string, part array<struct<size: int>>, name string").collect()
    assert [(row.version, row.part[-1].size, row.name) for row in rows] == [("1.10", 3, "b"), ("1.1", 4, "c")]
    setting("spark.sql.caseSensitive", "true")
    rows = orders("version string, Name string, name string").collect()
    assert [tuple(row) for row in rows] == [(None, "a", "b"), (None, "c", None)]


@pytest.mark.parametrize(("schema", "message"), [("Name int", "Name cannot be read"), ("part string", "part repeats")])
def test_what_does_not_fit_a_schema_is_named(orders, schema, message):
    with pytest.raises(Exception, match=message):
        orders(schema).collect()


@pytest.mark.parametrize(
    ("query", "columns"),
    [
        ("//no ! map { 'n': xs:integer(n), 'd': xs:decimal(d) }", [("n", "bigint"), ("d", "decimal(38,9)")]),
        ("//person/name[. = 'nobody']", [("#text", "string")]),
    ],
)
def test_an_empty_result_has_its_columns(read, document, query, columns):
    frame = read(query=query).load(str(document))
    assert (frame.dtypes, frame.collect()) == (columns, [])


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
