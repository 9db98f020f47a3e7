"""Objects and prefixes as inputs."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import threading
import time
import zipfile

import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from s3_support import DELETE, MIB, NAMES, long_document


def zipped(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("a.xml", content)
    return archive.getvalue()


@pytest.mark.parametrize(
    "command",
    [
        ["query", NAMES],
        ["query", NAMES, "--part-size", "3KB", "-j", "5", "--memory", "8MB"],
        ["query", "for $p in //person[position() < 9] return count(//closed_auction[buyer/@person = $p/@id])"],
        ["update", DELETE],
        ["export", "--records", "person"],
        ["guide", "--json"],
        ["check"],
    ],
)
def test_an_object_gives_what_a_file_gives(xcleave, store, auction, command):
    (xcleave.folder / "a.xml").write_bytes(auction)
    expected, url = xcleave(*command, "a.xml").stdout, store.put("dir/a b+%é.xml", auction)
    for _ in ["cold", "warm"]:
        assert xcleave(*command, url).stdout == expected


@pytest.mark.parametrize(
    "encode", [gzip.compress, bz2.compress, lzma.compress, zipped, lambda xml: xml.decode().encode("utf-16")]
)
def test_compression_and_encoding_are_found_from_the_content(xcleave, store, encode):
    numbers = [os.urandom(16).hex() for _ in range(12000)]
    url = store.put("a", encode(f"<r><n>{'</n><n>'.join(numbers)}</n></r>".encode()))
    assert xcleave("query", "//n/text()", url).stdout.decode().split() == numbers


def test_a_prefix_is_read_as_a_folder_is(xcleave, store):
    for key in ["d/b.xml", "d/a-b.xml", "d/a/z.xml", "d/.hidden/x.xml", "d/ride.tcx", "d/e.xml/f.xml", "d2/x.xml"]:
        store.put(key, f"<k>{key}</k>")
        (xcleave.folder / key).parent.mkdir(parents=True, exist_ok=True)
        (xcleave.folder / key).write_text(f"<k>{key}</k>")
    for marker in ["d/", "d/e.xml/"]:
        store.put(marker, b"")
    store.put("d/notes.txt", "no XML")
    (xcleave.folder / "d/notes.txt").write_text("no XML")
    expected = b"d/a/z.xml\nd/a-b.xml\nd/b.xml\nd/e.xml/f.xml\nd/ride.tcx\n"
    for place in ["d", store.url("d"), store.url("d/")]:
        outcome = xcleave("query", "/k/text()", place)
        assert outcome.stdout == expected
        assert b"passed over 1 file" in outcome.stderr and b"d/notes.txt" in outcome.stderr
        assert xcleave("query", "/k/text()", place, "--glob", "*.tcx").stdout == b"d/ride.tcx\n"
    assert xcleave("query", "count(/k)", f"s3://{store.name}").stdout == b"6\n"
    mixed = xcleave("query", "/k/text()", store.url("d2/x.xml"), "d/b.xml", store.url("d/a"))
    assert mixed.stdout == b"d2/x.xml\nd/b.xml\nd/a/z.xml\n"


def test_a_listing_of_more_than_a_thousand_keys_is_complete(xcleave, store, proxy):
    backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
    for number in range(2101):
        backend.put_object(store.name, f"d/{number:04}.{'txt' if number % 25 else 'xml'}", b"<n>%d</n>" % number)
    numbers = xcleave("query", "/n/text()", store.url("d/"), "--glob", "*.xml").stdout.split()
    assert numbers == [b"%d" % n for n in range(0, 2101, 25)]
    assert len(proxy.requests) == 3 + 85, "three pages, and one request for each object"


def test_queries_name_objects(xcleave, store):
    store.put("d/a b.xml", "<a>1</a>")
    store.put("d/c.xml", "<a>2</a>")
    store.put("t.txt", "text")
    store.put("e", "<a>object</a>")
    store.put("e/f.xml", "<a>below</a>")
    for query, expected in [
        ("doc('{}d/a%20b.xml')/a/text()", "1"),
        ("collection('{}d')/a/text()", "1 2"),
        ("for $n in ('c', 'a%20b') return doc('{}d/' || $n || '.xml')/a/text()", "2 1"),
        ("for $uri in uri-collection('{}d/') return doc($uri)/a/text()", "1 2"),
        ("doc('{0}e')/a/text(), collection('{0}e/')/a/text()", "object below"),
        ("doc-available('{}none.xml')", "false"),
        ("unparsed-text('{}t.txt')", "text"),
        ("document-uri(doc('{}d/a%20b.xml'))", store.url("d/a%20b.xml")),
    ]:
        assert xcleave("query", query.format(store.url())).stdout.decode().split() == expected.split(), query
    missing = xcleave("query", f"doc('{store.url('none.xml')}')", status=1).stderr
    assert b"FODC0002" in missing and b"there is no such object" in missing


def test_a_document_that_a_query_names_is_partitioned(measured, store, auction):
    _, stats = measured("query", f"doc('{store.put('a.xml', auction)}'){NAMES}")
    assert stats["strategy"] == "partitioned" and stats["parts"] > 5


def test_the_dtd_beside_an_object_is_read_and_no_other(xcleave, store):
    for key in ["d/sub/r.dtd", "r.dtd"]:
        store.put(key, "<!ENTITY who 'Ada'>")
    document = "<!DOCTYPE r SYSTEM '{}'><r>&who;</r>"
    assert xcleave("query", "string(/r)", store.put("d/a.xml", document.format("./sub/r.dtd"))).stdout == b"Ada\n"
    for system in ["../r.dtd", store.url("r.dtd"), "../../r.dtd"]:
        refused = xcleave("query", "string(/r)", store.put("d/b.xml", document.format(system)), status=3)
        assert b"was not read" in refused.stderr
    assert xcleave("query", "string(/r)", store.url("d/b.xml"), "--dtd", store.url("r.dtd")).stdout == b"Ada\n"


@pytest.mark.parametrize("content", [b"", b"<r>\n" + b"<a/>\n" * 90000 + b"</x>"], ids=["empty", "late"])
def test_a_fault_has_the_place_that_it_has_in_a_file(xcleave, store, content):
    (xcleave.folder / "a.xml").write_bytes(content)
    remote = xcleave("check", store.put("a.xml", content), status=3).stderr
    assert remote.replace(store.url().encode(), b"") == xcleave("check", "a.xml", status=3).stderr


@pytest.mark.parametrize("encode", [bytes, lambda xml: gzip.compress(xml, 0)], ids=["plain", "gzip"])
def test_a_scan_makes_few_requests_side_by_side_and_fetches_each_byte_once(measured, store, proxy, encode):
    content, pair = encode(long_document(12)), threading.Barrier(2, timeout=60)

    def hold_until_another_comes(request):
        if request.start > 4 * MIB and not met.is_set():
            pair.wait()
            met.set()

    met, proxy.rule = threading.Event(), hold_until_another_comes
    output, stats = measured("query", "count(//e)", store.put("a.xml", content), "-j", "1", "--no-cache")
    assert output == b"192\n" and met.is_set() and not pair.broken
    assert stats["s3"]["requests"] < 25 and stats["s3"]["bytes_downloaded"] == len(content)
    assert all("if-match" in request.headers for request in proxy.requests[1:])


def test_a_query_that_ends_early_stops_fetching(measured, store):
    output, stats = measured(
        "query", "(//e/@n)[1]", store.put("a.xml", long_document(20)), "-j", "1", "--memory", "16MB"
    )
    assert output == b"0\n" and stats["s3"]["bytes_downloaded"] < 6 * MIB


def test_a_watch_sees_a_new_version(xcleave, store):
    url, result = store.put("a.xml", "<a>1</a>"), xcleave.folder / "out.txt"
    command = [xcleave.binary, "watch", "string(/a)", url, "-o", result, "--max-runs", "2"]
    with subprocess.Popen(command, env=xcleave.environment(), stdin=subprocess.DEVNULL) as watch:
        try:
            while not result.exists() and watch.poll() is None:
                time.sleep(0.02)
            assert result.read_text() == "1\n"
            store.put("a.xml", "<a>2</a>")
            assert watch.wait(60) == 0
        finally:
            watch.kill()
    assert result.read_text() == "2\n"


def test_the_figures_are_those_that_the_server_saw(measured, store, proxy, auction):
    url, prices = store.put("a.xml", auction), {"XCLEAVE_PRICES": "get=1000"}
    _, stats = measured("update", DELETE, url, "-o", store.url("b.xml"), "--prices", "get=1000,put=2000,egress=1024")
    usage, seen = stats["s3"], proxy.requests
    gets = sum(request.method == "GET" for request in seen)
    assert (usage["requests"], usage["get_requests"], usage["put_requests"]) == (len(seen), gets, len(seen) - gets)
    assert usage["bytes_uploaded"] == sum(request.sent for request in seen) > len(store.get("b.xml"))
    assert len(auction) <= usage["bytes_downloaded"] <= sum(request.received for request in seen)
    assert usage["cost"]["total"] == pytest.approx(gets + 2 * (len(seen) - gets) + usage["bytes_downloaded"] / MIB)
    usage = measured("check", url, env=prices)[1]["s3"]
    assert usage["cost"]["total"] == usage["requests"]
    assert "s3" not in measured("query", "1")[1]
