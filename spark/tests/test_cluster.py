"""Runs on a Spark cluster with two executor processes, and on moto."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from clusters import MASTER, spark_environment
from conftest import KEY, ROOT, SECRET

SHARED = ROOT.parent / "shared"
XMARK = SHARED / "suites/qt3/app/XMark/XMarkAuction.xml"
SMALL = ("--part-size", "4KiB")

OWN = {
    "stream": ("query", "<names>{ //person/name }</names>"),
    "sort": ("query", "for $i in //item order by $i/location return $i/@id/string()"),
    "group": ("query", "for $a in //closed_auction group by $q := $a/quantity return sum($a/price)"),
    "join": ("query", "for $p in //person, $a in //closed_auction where $a/buyer/@person = $p/@id return $a/price"),
    "update": ("update", "delete node //mail"),
}


def xmark():
    """XMark's 20 queries and the updates of the acceptance group, if the shared material is there."""
    if not XMARK.exists():
        return {}
    tests = ET.parse(SHARED / "suites/qt3/app/XMark.xml").findall("{*}test-case")
    cases = {test.get("name"): ("query", test.findtext("{*}test")) for test in tests if "-Q" in test.get("name")}
    assert len(cases) == 20
    group = json.loads((SHARED / "acceptance/cases/xmark.json").read_text())
    return cases | {case["name"]: ("update", case["expression"]) for case in group if case["verb"] == "update"}


@pytest.fixture(params=["file", "s3"])
def place(request):
    """Makes an input of a file, and gives it with the options that keep all else in the same place."""
    if request.param == "file":
        return lambda path: (path,)
    store = request.getfixturevalue("store")

    def upload(path):
        store.put("in.xml", path.read_bytes())
        return store.url("in.xml"), "--work-dir", store.url("work")

    return upload


def check(engine, case, path, place):
    done = engine(*case, *place(path), "--no-cache", *SMALL)
    assert done.stdout == engine.xcleave(*case, path, "--no-cache").stdout
    assert (done.stderr, done.stats["spark"]["tasks"] > 2) == (b"", True)
    return done


@pytest.mark.parametrize("name", OWN)
def test_a_plan_gives_the_local_bytes(on_spark, document, place, name):
    done = check(on_spark, OWN[name], document, place)
    assert (done.stats["spark"]["bytes_shuffled"] > 0) == (name in ("sort", "group", "join"))


@pytest.mark.parametrize("name", xmark() or [pytest.param(None, marks=pytest.mark.skip("there is no ../shared"))])
def test_xmark_gives_the_local_bytes(on_spark, place, name):
    check(on_spark, xmark()[name], XMARK, place)


def test_inputs_outputs_and_the_cache_may_all_be_objects(on_spark, xcleave, document, store):
    store.put("in.xml", document.read_bytes())
    shared = ("--work-dir", store.url("work"), "--cache-dir", store.url("cache"), *SMALL)
    first = on_spark("export", store.url("in.xml"), "--records", "person", "-o", store.url("people.csv"), *shared)
    assert store.get("people.csv") == xcleave("export", document, "--records", "person", "--format", "csv").stdout
    assert first.stats["s3"]["bytes_downloaded"] > document.stat().st_size
    second = on_spark("update", "delete node //mail", store.url("in.xml"), "--in-place", *shared)
    assert store.get("in.xml") == xcleave("update", "delete node //mail", document).stdout
    assert second.stats["partition_reused"]
    assert (store.names("work"), store.uploads()) == ([], [])
    assert not any(key.encode() in store.get(name) for name in store.names() for key in (KEY, SECRET))


def test_executors_upload_a_long_update(on_stand_in, xcleave, store, tmp_path):
    (tmp_path / "long.xml").write_text("<r><a>" + f"<b/><c>{'long ' * 20_000}</c>" * 180 + "</a></r>")
    update = "delete node //b, for $a in /r/a return insert node <end/> as last into $a"
    for text in ("delete node //b", update):
        on_stand_in("update", text, "long.xml", "-o", store.url("new.xml"), "--work-dir", store.url("work"))
        assert on_stand_in.relay.cluster.labels[-1] == "upload"
        assert store.get("new.xml") == xcleave("update", text, "long.xml", "--no-cache").stdout
    assert (store.names(), store.uploads()) == (["new.xml"], [])


@pytest.mark.parametrize(
    "command",
    [
        ("query", "<all>{ //c }</all>"),
        ("query", "for $c in //c order by $c/@n descending return $c"),
        ("query", "map { 'all': array { //c ! map { 'text': . } } }", "--format", "json"),
        ("export", "--records", "c", "--format", "csv"),
    ],
)
def test_executors_upload_a_long_result_that_the_driver_never_reads(on_stand_in, xcleave, store, tmp_path, command):
    (tmp_path / "long.xml").write_text(
        "<r>" + "".join(f"<c n='{n}'>{'long ' * 4_000}</c>" for n in range(900)) + "</r>"
    )
    local, inputs = xcleave(*command, "long.xml", "--no-cache").stdout, ("long.xml", "--work-dir", store.url("work"))
    streamed = on_stand_in(*command, *inputs, "--no-cache")
    direct = on_stand_in(*command, *inputs, "--no-cache", "-o", store.url("out"))
    assert on_stand_in.relay.cluster.labels[-1] == "upload"
    assert store.get("out") == streamed.stdout == local
    # The uploading tasks read the result once. If the driver read it too, that would be twice.
    assert direct.stats["s3"]["bytes_downloaded"] < streamed.stats["s3"]["bytes_downloaded"] + len(local) / 2
    assert (store.names(), store.uploads()) == (["out"], [])


@pytest.mark.parametrize("method", ["json", "adaptive"])
@pytest.mark.parametrize("body", ["[array { //item/name }]", "<all>{ //item/name }</all>"])
def test_what_a_method_takes_as_one_item_is_written_by_tasks(on_stand_in, xcleave, document, store, method, body):
    query = f"declare option output:method '{method}'; declare option output:indent 'yes'; {body}"
    on_stand_in("query", query, document, *SMALL, "-o", store.url("out"), "--work-dir", store.url("work"))
    assert store.get("out") == xcleave("query", query, document).stdout


def test_an_object_that_changes_is_an_error_and_leaves_nothing(on_stand_in, document, store):
    store.put("in.xml", document.read_bytes())
    on_stand_in.relay.cluster.before = lambda label: label == "scan" and store.put("in.xml", b"<site/>")
    places = (store.url("in.xml"), "-o", store.url("out.txt"), "--work-dir", store.url("work"))
    assert b"has changed during the run" in on_stand_in("query", "//item", *places, *SMALL, status=4).stderr
    assert (store.names(), store.uploads()) == (["in.xml"], [])


def test_a_task_that_keeps_failing_is_one_clear_error(on_spark, document, tmp_path):
    done = on_spark("query", "//item", document, "--work-dir", "s3://no-such-bucket", "-o", "out.txt", status=4)
    assert b"a task has failed: cannot write in s3://no-such-bucket/" in done.stderr
    assert len(done.stderr.splitlines()) < 4
    assert not (tmp_path / "out.txt").exists()


def descendants(root):
    """The parent and the command line of each process below `root`."""
    processes = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            processes[int(folder.name)] = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    found, waiting = {}, [root]
    while waiting:
        parent = waiting.pop()
        for child in [pid for pid, own in processes.items() if own == parent]:
            waiting.append(child)
            with contextlib.suppress(OSError):
                found[child] = (parent, Path(f"/proc/{child}/cmdline").read_bytes())
    return found


def busy_executor(root):
    """An executor below `root` on which a task is running."""
    found = descendants(root)
    for pid in [pid for pid, (_, command) in found.items() if b"spark-internal" in command]:
        while pid in found:
            if b"CoarseGrainedExecutorBackend" in found[pid][1]:
                return pid
            pid = found[pid][0]
    return None


@pytest.mark.skipif(not Path("/proc").exists(), reason="executors are found through /proc")
def test_a_killed_executor_loses_and_doubles_nothing(xcleave, binary, document, tmp_path):
    """This is also the one run that starts Spark itself, as a user's does."""
    for name in ("spark", "work", "events"):
        (tmp_path / name).mkdir()
    cases = [case for name, case in OWN.items() if name != "update"] + list(xmark().values()) + [OWN["update"]]
    steps = "".join(f"[[step]]\n{verb} = {json.dumps(text)}\n" for verb, text in cases)
    (tmp_path / "w.toml").write_text(f"input = '{XMARK if xmark() else document}'\noutput = 'new.xml'\n{steps}")
    expected, written = xcleave("run", "w.toml", "--no-cache").stdout, (tmp_path / "new.xml").read_bytes()
    (tmp_path / "new.xml").unlink()

    log = {"enabled": "true", "dir": tmp_path / "events", "compress": "false", "rolling.enabled": "false"}
    settings = {f"spark.eventLog.{name}": value for name, value in log.items()}
    settings["spark.executor.defaultJavaOptions"] = "-Dusers.own=1"
    environment = spark_environment(tmp_path / "spark", **settings) | {"XCLEAVE_PYTHON": sys.executable}
    command = [binary, "run", "w.toml", "--engine", "spark", "--master", MASTER, "--work-dir", "work", "--no-cache"]
    with (
        (tmp_path / "out").open("wb") as output,
        subprocess.Popen([*command, *SMALL], cwd=tmp_path, env=xcleave.environment(environment), stdout=output) as run,
    ):
        try:
            executor = None
            while executor is None and run.poll() is None:
                time.sleep(0.01)
                executor = busy_executor(run.pid) if any((tmp_path / "work").glob("*/*")) else None
            assert executor
            assert b"-XX:TieredStopAtLevel=1\0-Dusers.own=1\0" in Path(f"/proc/{executor}/cmdline").read_bytes()
            os.kill(executor, signal.SIGKILL)
            assert run.wait(timeout=600) == 0
        finally:
            run.kill()

    assert ((tmp_path / "out").read_bytes(), (tmp_path / "new.xml").read_bytes()) == (expected, written)
    assert "SparkListenerExecutorRemoved" in next((tmp_path / "events").glob("app-*")).read_text()
    assert not any((tmp_path / "work").iterdir())


def test_another_version_is_refused(xcleave, on_stand_in, document, monkeypatch):
    assert b"xcleave-spark is version 0.0.0" in xcleave("spark-internal", "0.0.0", "task", "1", status=4).stderr
    monkeypatch.setattr("xcleave_spark._driver.VERSION", "0.0.0")
    assert b"xcleave-spark is version 0.0.0" in on_stand_in("query", "//item", document, status=4).stderr


@pytest.mark.parametrize("python", ["missing", "bare"])
def test_a_missing_package_says_how_to_install_it(xcleave, document, tmp_path, python):
    (tmp_path / "bare").write_text(f'#!/bin/sh\nexec "{sys.executable}" -IS "$@"\n')
    (tmp_path / "bare").chmod(0o700)
    done = xcleave("query", "//item", document, "--engine", "spark", status=4, env={"XCLEAVE_PYTHON": f"./{python}"})
    assert b"pip install" in done.stderr


def test_a_master_needs_the_engine(xcleave, document):
    assert b"--engine spark" in xcleave("query", "//item", document, "--master", "local", status=2).stderr


def test_the_commands_of_the_manual_run(xcleave, binary, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/xcleave").symlink_to(binary)
    path = os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = xcleave.environment(spark_environment(tmp_path) | {"PATH": path})
    blocks = re.findall(r"^```(\w+) ?(?:file=(\S+))?.*\n((?s:.*?))^```", (ROOT / "docs/cluster.md").read_text(), re.M)
    assert {"sh", "python", "text"} <= {language for language, _, _ in blocks}
    printed = None
    for language, file, content in blocks:
        if file:
            (tmp_path / file).write_text(content)
        elif language == "sh":
            printed = subprocess.check_output(["sh", "-ec", content], cwd=tmp_path, env=environment, text=True)
        else:
            assert printed == content
