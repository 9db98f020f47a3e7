"""Objects as outputs, and updates in place."""

import gzip
import os
import re
import signal
import subprocess
import threading

import pytest
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from s3_proxy import LOSE, refusal
from s3_support import DELETE, NAMES, long_document

SMALL = b"<r><creditcard/><keep/></r>"
UPDATED = b"<r><keep/></r>"


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["query", NAMES, "a.xml", "-o"], "names.txt"),
        (["query", "()", "-o"], "empty.txt"),
        (["export", "a.xml", "--records", "person", "-o"], "people.csv"),
        (["export", "a.xml", "--records", "person", "-o"], "people.parquet"),
        (["update", DELETE, "a.xml", "-o"], "b.xml.gz"),
        (["guide", "a.xml", "--html"], "guide.html"),
        (["generate", "--size", "20KB", "-o"], "new.xml"),
    ],
)
def test_an_object_gets_what_a_file_gets(xcleave, store, command, name):
    xcleave("generate", "--size", "100KB", "-o", "a.xml")
    xcleave(*command, name)
    xcleave(*command, store.url(name))
    assert store.get(name) == (xcleave.folder / name).read_bytes()
    assert (store.names(), store.uploads()) == ([name], [])


def test_a_long_result_goes_in_parts(xcleave, store, proxy):
    content = long_document(9)
    xcleave("update", DELETE, store.put("a.xml", content), "-o", store.url("b.xml"))
    assert store.get("b.xml") == content.replace(b"<creditcard/>", b"")
    assert sum(request.is_part for request in proxy.requests) == 2


def test_a_fault_after_the_first_part_leaves_what_was_there(xcleave, store, proxy):
    (xcleave.folder / "a.xml").write_bytes(long_document(10, end=b"</x>"))
    xcleave("update", DELETE, "a.xml", "-o", store.put("b.xml", "old"), status=3)
    assert any(request.method == "DELETE" for request in proxy.requests)
    assert (store.get("b.xml"), store.uploads()) == (b"old", [])


@pytest.mark.parametrize("step", ["is_part", "is_completion"])
def test_a_refused_upload_is_aborted(xcleave, store, proxy, step):
    proxy.rule = lambda request: refusal(403, "AccessDenied") if getattr(request, step) else None
    error = xcleave("query", "1", "-o", store.url("out.txt"), status=4).stderr.decode()
    assert f"cannot write {store.url('out.txt')}: access is denied" in error
    assert (store.names(), store.uploads()) == ([], [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_aborts_the_upload(xcleave, store, proxy, number):
    arrived, over = threading.Event(), threading.Event()
    proxy.once(lambda request: request.is_part, lambda: arrived.set() or (over.wait(60) and refusal(500, "Late")))
    command = [xcleave.binary, "query", "1", "-o", store.url("out.txt")]
    with subprocess.Popen(command, env=xcleave.environment(), stdin=subprocess.DEVNULL) as process:
        assert arrived.wait(60) and store.uploads() == ["out.txt"]
        process.send_signal(number)
        assert process.wait(60) == -number
    over.set()
    assert (store.names(), store.uploads()) == ([], [])


def test_an_update_in_place_keeps_compression_and_metadata(xcleave, store):
    url = store.put("a.xml.gz", gzip.compress(SMALL), ContentType="application/gzip", Metadata={"team": "red"})
    xcleave("update", DELETE, url, "--in-place")
    head = store.head("a.xml.gz")
    assert gzip.decompress(store.get("a.xml.gz")) == UPDATED
    assert (head["ContentType"], head["Metadata"]["team"]) == ("application/gzip", "red")


@pytest.mark.parametrize("how", ["--in-place", "-o"])
@pytest.mark.parametrize(
    ("content", "declared", "kept"), [(gzip.compress(SMALL), "gzip", "gzip"), (SMALL, "gzip", None)]
)
def test_a_new_version_says_nothing_that_held_only_for_the_old(xcleave, store, how, content, declared, kept):
    metadata = {"md5chksum": "old", "content-sha256": "old", "s3cmd-attrs": "uid:0/md5:old", "shared-hashtag": "kept"}
    url = store.put("a.xml", content, ContentEncoding=declared, Metadata=metadata)
    xcleave("update", DELETE, url, how, *[url][: how == "-o"])
    head = store.head("a.xml")
    assert (gzip.decompress if kept else bytes)(store.get("a.xml")) == UPDATED
    assert head.get("ContentEncoding") == kept
    del head["Metadata"]["xcleave-update"]
    assert head["Metadata"] == {"s3cmd-attrs": "uid:0", "shared-hashtag": "kept"}


def test_a_new_version_keeps_the_storage_class_the_tags_the_access_list_and_the_key(xcleave, store):
    at = {"Bucket": store.name, "Key": "a b.xml"}

    def describe():
        head = store.head(at["Key"])
        grants = store.client.get_object_acl(**at)["Grants"]
        return (
            [head[name] for name in ["StorageClass", "ServerSideEncryption", "SSEKMSKeyId"]],
            store.client.get_object_tagging(**at)["TagSet"],
            {(grant["Permission"], grant["Grantee"].get("ID") or grant["Grantee"]["URI"]) for grant in grants},
        )

    encryption = {"ServerSideEncryption": "aws:kms", "SSEKMSKeyId": "own"}
    url = store.put(at["Key"], SMALL, StorageClass="STANDARD_IA", Tagging="a=b%20c", ACL="public-read", **encryption)
    before = describe()
    xcleave("update", DELETE, url, "--in-place")
    assert (store.get(at["Key"]), describe()) == (UPDATED, before)


def test_every_request_of_an_update_is_signed_as_it_is_sent(xcleave, store, proxy):
    """moto checks no signature, so botocore makes each again."""
    for key in ["d/a b.xml", "d/b.xml"]:
        store.put(key, SMALL, ACL="public-read")
    xcleave("update", DELETE, store.url("d/"), "--in-place")
    signer = S3SigV4Auth(Credentials("", os.environ["AWS_SECRET_ACCESS_KEY"]), "s3", os.environ["AWS_REGION"])
    for request in proxy.requests:
        names, signature = re.search(r"SignedHeaders=(.*), Signature=(.*)", request.headers["authorization"]).groups()
        assert {name for name in request.headers if name.startswith("x-amz-")} <= set(names.split(";"))
        headers = {name: request.headers[name] for name in names.split(";")}
        again = AWSRequest(request.method, proxy.endpoint + request.path, headers)
        again.context["timestamp"] = headers["x-amz-date"]
        text = signer.string_to_sign(again, signer.canonical_request(again))
        assert signer.signature(text, again) == signature, request
    assert any("x-amz-copy-source" in request.headers for request in proxy.requests)


def test_an_update_needs_no_right_to_tags_and_access_lists(xcleave, store, proxy):
    proxy.rule = lambda request: refusal(403, "AccessDenied") if request.path.endswith(("acl=", "tagging=")) else None
    xcleave("update", DELETE, store.put("a.xml", SMALL), "--in-place")
    assert store.get("a.xml") == UPDATED


def test_a_refused_completion_takes_back_those_before_it(xcleave, store, proxy):
    for key in ["d/a b.xml", "d/b.xml", "d/c.xml"]:
        store.put(key, SMALL, ContentType="text/xml", Metadata={"md5": "old"})
    proxy.rule = lambda request: refusal(403, "Denied") if request.is_completion and "last" in request.path else None
    puts = f"put(<p/>, '{store.url('new.xml')}'), put(<p/>, 'local.xml'), put(<p/>, '{store.url('last.xml')}')"
    xcleave("update", f"{DELETE}, {puts}", store.url("d/"), "--in-place", status=4)
    assert sum(request.is_completion for request in proxy.requests) == 8
    assert [store.get(key) for key in store.names()] == [SMALL] * 3
    assert (store.head("d/b.xml")["Metadata"], store.uploads()) == ({"md5": "old"}, [])
    assert not (xcleave.folder / "local.xml").exists()


@pytest.mark.parametrize("arguments", [["//keep", "{}d/a.xml"], ["//keep", "{}d"], ["unparsed-text('{}d/a.xml')"]])
def test_a_result_never_replaces_an_object_that_is_read(xcleave, store, arguments):
    url = store.put("d/a.xml", SMALL)
    xcleave("query", *[word.format(store.url()) for word in arguments], "-o", url.replace("s3:", "S3:"), status=2)
    assert (store.get("d/a.xml"), store.uploads()) == (SMALL, [])


@pytest.mark.parametrize("updated", ["d/a.xml", "d/"])
def test_an_update_takes_what_it_removes_out_of_a_shared_cache(xcleave, store, updated):
    url = store.put("d/a.xml", b"<r><creditcard>0-concealed</creditcard>" + b"<e>kept</e>" * 500 + b"</r>")
    cache = ["--cache-dir", store.url("cache"), "--part-size", "1KB"]
    for command in [["guide", url], ["index", url, "--pack", "--strategy", "lup"], ["index", store.url("d")]]:
        xcleave(*command, *cache)
    assert sum(b"0-concealed" in store.get(key) for key in store.names("cache")) >= 3
    xcleave("update", DELETE, store.url(updated), "--in-place", *cache)
    assert not any(b"0-concealed" in store.get(key) for key in store.names())


def test_in_a_prefix_only_what_changes_is_written(xcleave, store, proxy):
    for key, content in [("d/a.xml", SMALL), ("d/b.xml", UPDATED), ("d/c.xml", SMALL)]:
        store.put(key, content)
    assert b"no single output" in xcleave("update", DELETE, store.url("d"), status=2).stderr
    xcleave("update", DELETE, store.url("d"), "--in-place")
    assert [store.get(key) for key in store.names()] == [UPDATED] * 3
    assert not any("b.xml" in request.path for request in proxy.requests if request.method != "GET")


@pytest.mark.parametrize("how", ["--in-place", "-o"])
def test_an_object_that_changed_after_it_was_read_is_not_replaced(xcleave, store, proxy, how):
    url = store.put("a.xml", SMALL)
    proxy.once(lambda request: request.is_part, lambda: store.put("a.xml", "<theirs/>") and None)
    error = xcleave("update", DELETE, url, how, *[url][: how == "-o"], status=4).stderr
    assert b"changed during the run" in error
    assert (store.get("a.xml"), store.uploads()) == (b"<theirs/>", [])


def test_one_changed_object_keeps_all_others_from_being_replaced(xcleave, store, proxy):
    store.put("d/a.xml", SMALL)
    store.put("d/b.xml", SMALL)
    proxy.once(
        lambda request: request.is_part and "b.xml" in request.path, lambda: store.put("d/b.xml", "<b/>") and None
    )
    xcleave("update", DELETE, store.url("d/"), "--in-place", status=4)
    assert (store.get("d/a.xml"), store.get("d/b.xml"), store.uploads()) == (SMALL, b"<b/>", [])


@pytest.mark.parametrize("theirs", [b"<theirs/>", None], ids=["changed", "answer lost"])
def test_the_server_checks_the_version_as_it_replaces(xcleave, store, proxy, theirs):
    """The proxy applies the condition of a completion as S3 does."""
    url, first = store.put("a.xml", SMALL), threading.Lock()

    def complete(request):
        if not request.is_completion:
            return None
        if theirs:
            store.put("a.xml", theirs)
        if request.headers.get("if-match") not in (None, store.head("a.xml")["ETag"]):
            return refusal(412, "PreconditionFailed")
        return LOSE if not theirs and first.acquire(blocking=False) else None

    proxy.rule = complete
    xcleave("update", DELETE, url, "--in-place", status=4 if theirs else 0)
    assert (store.get("a.xml"), store.uploads()) == (theirs or UPDATED, [])


@pytest.mark.parametrize(("last", "status"), [("count(//*)", 0), ("error()", 1)])
def test_a_workload_writes_all_of_its_objects_or_none(xcleave, store, last, status):
    (xcleave.folder / "w").mkdir()
    (xcleave.folder / "w" / "w.toml").write_text(f"""
        input = "{store.put("a.xml", SMALL)}"
        in-place = true
        step = [
            {{ query = "count(//*)", output = "{store.url("before.txt")}" }},
            {{ update = "{DELETE}" }},
            {{ update = "put(<p/>, '{store.url("put.xml")}'), rename node /r as 's'" }},
            {{ query = "{last}", output = "{store.url("after.txt")}" }},
        ]""")
    xcleave("run", "w/w.toml", status=status)
    written = {"a.xml": b"<s><keep/></s>", "before.txt": b"3\n", "after.txt": b"2\n", "put.xml": b"<p/>\n"}
    assert {key: store.get(key) for key in store.names()} == ({"a.xml": SMALL} if status else written)
    assert store.uploads() == []


def test_a_split_and_a_merge_give_the_original(xcleave, store):
    content = b"<!DOCTYPE r SYSTEM 'r.dtd'><r><e>&who;</e><e/><e/></r>"
    store.put("r.dtd", "<!ENTITY who 'Ada'>")
    split = ["split", store.put("a.xml", content), "-o", store.url("parts"), "--records", "e", "--count", "2"]
    xcleave(*split)
    assert store.names("parts") == [
        f"parts/{name}" for name in ["manifest.json", "part-000001.xml", "part-000002.xml", "r.dtd"]
    ]
    assert xcleave("merge", store.url("parts")).stdout == content
    assert b"is in the way" in xcleave(*split, status=2).stderr
    assert list(xcleave.folder.glob("s3*")) == []
