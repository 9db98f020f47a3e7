"""A cache in a bucket, and a local cache of objects."""

import pytest
from s3_proxy import refusal
from s3_support import NAMES


@pytest.fixture(params=["local", "shared"])
def cache(request, store):
    return ["--cache-dir", store.url("cache") if request.param == "shared" else "folder"]


def test_a_later_run_fetches_only_the_parts_that_it_needs(measured, store, auction, cache):
    url = store.put("a.xml", auction)
    expected, cold = measured("query", NAMES, url, *cache, "--part-size", "16KB")
    output, warm = measured("query", NAMES, url, *cache)
    assert output == expected and warm["partition_reused"] and not cold["partition_reused"]
    assert warm["s3"]["bytes_downloaded"] < len(auction) / 4


def test_what_is_stored_of_another_version_is_not_believed(xcleave, store, auction, cache):
    url = store.put("a.xml", auction)
    xcleave("index", url, "--pack", *cache)
    head, _, tail = auction.rpartition(b"<price>")
    store.put("a.xml", head + b"<prize>" + tail.replace(b"</price>", b"</prize>", 1))
    for query in ["count(//prize)", "count(//prize/text())"]:
        assert xcleave("query", query, url, *cache).stdout == b"1\n"


def test_packed_parts_in_a_bucket_spare_the_object(xcleave, measured, store, proxy, auction):
    url, cache = store.put("a.xml", auction), ["--cache-dir", store.url("cache")]
    expected = xcleave("query", NAMES, url, "--no-cache").stdout
    xcleave("index", url, "--pack", *cache)
    proxy.requests.clear()
    output, stats = measured("query", NAMES, url, *cache)
    assert output == expected and stats["parts_unpacked"] == stats["parts_evaluated"]
    assert sum("a.xml" in request.path for request in proxy.requests) == 1
    assert {request.method for request in proxy.requests} == {"GET"}
    assert [path.name for path in xcleave.folder.iterdir()] == ["stats.json"]


def test_an_index_in_a_bucket_narrows_a_look_up(xcleave, measured, store, proxy, auction):
    url, cache = store.put("a.xml", auction), ["--cache-dir", store.url("cache")]
    query = "//item[@id = 'item300']/name/text()"
    expected = xcleave("query", query, url, "--no-cache").stdout
    xcleave("index", url, "--strategy", "lup", "--part-size", "16KB", *cache)
    proxy.requests.clear()
    output, stats = measured("query", query, url, *cache)
    assert output == expected != b"" and stats["parts_evaluated"] <= 2
    assert sum(request.received for request in proxy.requests if "a.xml" in request.path) < len(auction) / 25


def test_an_index_of_a_prefix_spares_objects_and_follows_their_changes(xcleave, store, proxy, cache):
    for name in "abcd":
        store.put(f"d/{name}.xml", f"<r id='{name}'>{name}</r>")
    query = ["query", "/r[@id = 'c']/text()", store.url("d"), *cache]
    xcleave("index", store.url("d/"), "--strategy", "lup", *cache)
    proxy.requests.clear()
    assert xcleave(*query).stdout == b"c\n"
    assert [request.path[-5:] for request in proxy.requests if request.path.endswith(".xml")] == ["c.xml"]
    store.put("d/b.xml", "<r id='c'>b</r>")
    assert xcleave(*query).stdout == b"b\nc\n"


def test_entries_are_listed_cleared_and_evicted(xcleave, store, cache):
    def listed():
        return sorted(line.split()[-1] for line in xcleave("cache", "list", *cache).stdout.decode().splitlines())

    store.put("cache/mine.txt", "stays")
    urls = [store.put(key, "<a/>") for key in ["d/a.xml", "d/b.xml", "d2.xml", "e.xml"]]
    for url in urls:
        xcleave("index", url, *cache)
    assert listed() == urls
    assert xcleave("cache", "clear", store.url("d"), *cache).stdout.startswith(b"removed 2 entries")
    assert listed() == urls[2:]
    xcleave("index", urls[0], *cache, env={"XCLEAVE_CACHE_LIMIT": "1B"})
    assert listed() == urls[:1]
    xcleave("cache", "clear", *cache)
    assert (listed(), store.names("cache/")) == ([], ["cache/mine.txt"])


def test_a_damaged_object_is_rebuilt(xcleave, measured, store, auction):
    (xcleave.folder / "a.xml").write_bytes(auction)
    query = ["query", NAMES, "a.xml", "--cache-dir", store.url("cache")]
    expected = xcleave(*query).stdout
    [key] = [key for key in store.names() if key.endswith("/partition")]
    store.put(key, store.get(key)[:-1])
    done = xcleave(*query)
    assert done.stdout == expected and b"is rebuilt" in done.stderr
    assert measured(*query)[1]["partition_reused"]


@pytest.mark.parametrize(
    "is_refused",
    [
        lambda request: "cache" in request.path,
        lambda request: ".pack" in request.path and request.start > 0,
        lambda request: request.method != "GET",
    ],
    ids=["down", "midway", "read-only"],
)
def test_a_cache_that_fails_costs_neither_the_result_nor_its_objects(xcleave, store, proxy, auction, is_refused):
    url, cache = store.put("a.xml", auction), ["--cache-dir", store.url("cache")]
    expected = xcleave("query", NAMES, url, "--no-cache").stdout
    xcleave("index", url, "--pack", *cache)
    before = store.names()
    proxy.rule = lambda request: refusal(503, "SlowDown") if is_refused(request) else None
    assert xcleave("query", NAMES, url, *cache, env={"AWS_MAX_ATTEMPTS": "1"}).stdout == expected
    assert (store.names(), store.uploads()) == (before, [])


def test_a_cache_in_a_missing_bucket_gives_a_note(xcleave, store, auction):
    done = xcleave("check", store.put("a.xml", auction), "--cache-dir", "s3://no-such-bucket/cache")
    assert b"the cache s3://no-such-bucket/cache: there is no such bucket" in done.stderr
