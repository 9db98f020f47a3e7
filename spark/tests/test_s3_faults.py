"""What goes wrong with a server, a name or the keys."""

import gzip
import os
import socket
import threading
from collections import Counter

import pytest
from s3_proxy import CUT, DROP, refusal
from s3_support import DELETE, MIB, long_document


@pytest.mark.parametrize(
    "fault",
    [refusal(503, "SlowDown"), refusal(429, "TooManyRequests"), refusal(500, "InternalError"), DROP, CUT],
    ids=str,
)
def test_every_request_is_retried(xcleave, store, proxy, fault):
    content, attempts, lock = long_document(1), Counter(), threading.Lock()

    def spoil_the_first_attempt(request):
        # A download that is cut goes on from where it got to, and so keeps only its end.
        name = (request.method, request.path, request.headers.get("range", "").split("-")[-1])
        with lock:
            attempts[name] += 1
            return fault if attempts[name] == 1 else None

    store.put("d/a.xml", content)
    proxy.rule = spoil_the_first_attempt
    xcleave("update", DELETE, store.url("d/"), "--in-place")
    assert store.get("d/a.xml") == content.replace(b"<creditcard/>", b"")
    assert len(proxy.requests) > len(attempts)


@pytest.mark.parametrize("encode", [bytes, lambda xml: gzip.compress(xml, 0)], ids=["plain", "gzip"])
@pytest.mark.parametrize("event", ["changed", "changed unchecked", "removed", "busy"])
def test_a_read_that_fails_midway_leaves_no_output(xcleave, store, proxy, event, encode):
    content, once = long_document(2), threading.Lock()
    url = store.put("a.xml", encode(content))

    def happen(request):
        if request.start < MIB:
            return None
        if event == "busy":
            return refusal(503, "SlowDown")
        if event == "changed unchecked":
            del request.headers["if-match"]
        with once:
            if event == "removed":
                store.client.delete_object(Bucket=store.name, Key="a.xml")
            else:
                store.put("a.xml", encode(content.replace(b"0", b"1")))

    proxy.rule = happen
    output = "out.xml" if encode is bytes else store.url("out.xml")
    error = xcleave("update", DELETE, url, "-o", output, status=4, env={"AWS_MAX_ATTEMPTS": "2"}).stderr.decode()
    assert f"cannot read {url}" in error and event.split()[0] in error
    assert (store.names("out"), store.uploads(), list(xcleave.folder.iterdir())) == ([], [], [])


def test_a_wrong_name_is_told(xcleave, store):
    store.put("a.xml", "<a/>")
    for arguments, why in [
        (["check", "s3://no-such-bucket/a.xml"], "cannot read s3://no-such-bucket/a.xml: there is no such bucket"),
        (["check", "s3://no-such-bucket/"], "there is no such bucket"),
        (["query", "1", "-o", "s3://no-such-bucket/a"], "cannot write s3://no-such-bucket/a: there is no such bucket"),
        (["cache", "list", "--cache-dir", "s3://no-such-bucket/c"], "there is no such bucket"),
        (["index", store.url("a.xml"), "--cache-dir", "s3://no-such-bucket/c"], "there is no such bucket"),
        (["check", store.url("a")], "there is no such object"),
        (["check", store.url("a/")], "no object has this prefix"),
        (["check", store.url("/a.xml")], "a key cannot have"),
        (["check", store.url("x/../a.xml")], "a key cannot have"),
        (["check", "s3://"], "does not name a bucket"),
        (["check", "s3://a b?/c"], "does not name a bucket"),
        (["query", "1", "-o", store.url("d/")], "it is a prefix"),
    ]:
        assert why in xcleave(*arguments, status=4).stderr.decode(), arguments
    assert store.names() == ["a.xml"]


def test_a_server_that_is_not_there_is_told(xcleave):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        settings = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{unheard.getsockname()[1]}", "AWS_MAX_ATTEMPTS": "2"}
        assert b"cannot be reached" in xcleave("check", "s3://b/a.xml", status=4, env=settings).stderr


@pytest.mark.parametrize(
    ("status", "code", "why"),
    [
        (403, "AccessDenied", "access is denied"),
        (403, "SignatureDoesNotMatch", "the keys are wrong"),
        (400, "AuthorizationHeaderMalformed", "AWS_REGION"),
        (301, "PermanentRedirect", "AWS_REGION"),
        (400, "InvalidArgument", "HTTP 400, InvalidArgument"),
    ],
)
def test_a_refusal_is_told_without_the_keys_that_it_repeats(xcleave, store, proxy, status, code, why):
    keys = [os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"], "dummy-token"]
    proxy.rule = lambda request: refusal(status, code, " ".join(keys))
    for arguments in [["check", store.url("a.xml")], ["check", store.url("d/")], ["query", "1", "-o", store.url("a")]]:
        error = xcleave(*arguments, status=4, env={"AWS_SESSION_TOKEN": keys[2]}).stderr.decode()
        assert why in error and not any(key in error for key in keys), error
    assert len(proxy.requests) == 3, "a refusal is not retried"


def test_keys_are_in_no_output_and_no_stored_data(xcleave, store, auction):
    keys, url = [os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]], store.put("a.xml", auction)
    keyed, seen = url.replace("//", f"//{keys[0]}:{keys[1]}@"), []
    for arguments, status in [
        (["index", url, "--stats", "stats.json"], 0),
        (["index", url, "--cache-dir", store.url("cache")], 0),
        (["explain", "//a", url], 0),
        (["query", "available-environment-variables() ! environment-variable(.)"], 0),
        (["query", "environment-variable('AWS_SECRET_ACCESS_KEY')"], 0),
        (["check", keyed], 4),
        (["query", "1", "-o", keyed], 4),
        (["merge", keyed], 4),
        (["cache", "list", "--cache-dir", keyed], 4),
    ]:
        done = xcleave(*arguments, status=status)
        seen += [done.stdout, done.stderr]
    seen += [path.read_bytes() for path in xcleave.folder.rglob("*") if path.is_file()]
    seen += [store.get(key) for key in store.names("cache/")]
    assert not any(key.encode() in content for key in keys for content in seen)
