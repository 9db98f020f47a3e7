"""A file that must be decoded is shared among tasks by its restart points."""

import bz2
import gzip
import lzma
import subprocess

import pytest

SMALL = ("--part-size", "4KiB")
QUERIES = [
    "//item/name",
    "//person[@id = ('person3', 'person200')]/name, //closed_auction[price > 300]/price",
    "for $i in //item order by $i/location descending return $i/@id",
    "//closed_auction ! xs:integer(price)",
]


def pieces(compress):
    return lambda xml: b"".join(compress(xml[at : at + 60_001]) for at in range(0, len(xml), 60_001))


def utf16(xml):
    return xml.decode().replace('encoding="UTF-8"', "", 1).encode("utf-16")


FORMS = {
    "gzip": gzip.compress,
    "bzip2": lambda xml: bz2.compress(xml, 1),
    "bzip2 streams": pieces(bz2.compress),
    "xz streams": pieces(lzma.compress),
    "gzip of UTF-16": lambda xml: gzip.compress(utf16(xml)),
}


@pytest.fixture(scope="module")
def xml(binary):
    return subprocess.run([binary, "generate", "--size", "1500KB"], check=True, capture_output=True).stdout


def indexed(engine, content):
    (engine.xcleave.folder / "a.dump").write_bytes(content)
    engine.xcleave("index", "a.dump", *SMALL)
    return "a.dump"


@pytest.mark.parametrize("form", FORMS)
def test_an_indexed_dump_is_spread(on_stand_in, xml, form):
    dump = indexed(on_stand_in, FORMS[form](xml))
    for query in QUERIES:
        done = on_stand_in.agrees("query", query, dump, *SMALL)
        assert done.returncode != 0 or (done.stderr == b"" and done.stats["spark"]["tasks"] > 1)
    done = on_stand_in.agrees("export", "--records", "item", dump, *SMALL)
    assert done.stats["spark"]["tasks"] > 1


@pytest.mark.parametrize("update", ["delete node //mail", "delete node /site/regions"])
def test_an_update_of_an_indexed_dump_is_spread(on_stand_in, xml, update):
    dump = indexed(on_stand_in, gzip.compress(xml))
    expected = on_stand_in.xcleave("update", update, dump, "--no-cache").stdout
    done = on_stand_in("update", update, dump, "--in-place", *SMALL)
    assert done.stats["spark"]["tasks"] > 1
    assert gzip.decompress((on_stand_in.xcleave.folder / dump).read_bytes()) == expected


def test_a_workload_goes_on_locally_after_its_update(on_stand_in, xml, tmp_path):
    dump = indexed(on_stand_in, gzip.compress(xml))
    steps = ["query = 'count(//mail[from])'", "update = 'delete node //mail'", "query = 'count(//mail[from])'"]
    (tmp_path / "w.toml").write_text(f"input = '{dump}'\n" + "".join(f"[[step]]\n{step}\n" for step in steps))
    assert on_stand_in.agrees("run", "w.toml", *SMALL).stats["spark"]["tasks"] > 1


def test_a_first_run_is_local_and_stores_the_points(on_stand_in, xml, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(xml))
    first, second = (on_stand_in.agrees("query", "//@id", "a.gz", *SMALL) for _ in range(2))
    assert b"until the cache has its restart points" in first.stderr
    assert (first.stats["spark"]["tasks"], second.stats["spark"]["tasks"], second.stderr) == (0, 5, b"")


@pytest.mark.parametrize(
    ("form", "command", "reason"),
    [
        (lzma.compress, ("query", "//item/name"), b"only from its start"),
        (utf16, ("update", "delete node //mail"), b"not in UTF-8"),
    ],
)
def test_what_cannot_be_shared_runs_locally(on_stand_in, xml, form, command, reason):
    done = on_stand_in.agrees(*command, indexed(on_stand_in, form(xml)), *SMALL)
    assert reason in done.stderr
    assert done.stats["spark"]["tasks"] == 0


def test_spark_shares_a_compressed_object(on_spark, xml, store):
    url = store.put("a.xml.bz2", bz2.compress(xml, 1))
    on_spark.xcleave("index", url, *SMALL)
    done = on_spark.agrees("query", "//@id", url, *SMALL)
    assert (done.stderr, done.stats["spark"]["tasks"] > 1) == (b"", True)
