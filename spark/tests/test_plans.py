"""Every kind of plan gives the bytes and the errors of a local run. The tasks are real, and Spark is not."""

import gzip
import os
import random

import pytest

SMALL = ("--part-size", "4KiB")
PEOPLE, SALES = "/site/people/person", "/site/closed_auctions/closed_auction"
BUYS = f"for $p in {PEOPLE}, $a in {SALES} where"

# A query, and the jobs that it takes after the cutting.
SPREAD = [
    ("//item/name", "scan"),
    ("<all xmlns='urn:a' xmlns:b='urn:b'>{ for $p in //*:person return <b:p>{ $p/*:name }</b:p> }</all>", "scan"),
    (f"<all>{{ {PEOPLE}[@id = 'person7']/@id, data({PEOPLE}/@id) }}</all>", "scan"),
    ("declare option output:method 'text'; declare option output:item-separator '|'; //person/name", "scan"),
    ("declare option output:method 'xml'; declare option output:indent 'yes'; <a>{ //person/name }</a>", "scan"),
    ("(//person)[last()]/@id, (//item)[3]/name", "scan"),
    ("(//person/name | //item/name)[position() mod 50 = 0]/..[@id]/@id", None),
    (f"sum({SALES}/price) * 1e0, avg(//increase), max(//price), count(//*)", "scan"),
    ("//person[current-date() > xs:date('2000-01-01')]/@id", "scan"),
    (f"{SALES}[price > avg({SALES}/price)]/price", "scan scan"),
    ("for $i in //item order by $i/location descending return $i/@id", "scan sort"),
    ("for $i in //item order by number($i/quantity) count $n return $n || $i/@id", "scan sort"),
    ("subsequence(for $i in //item order by $i/name return $i/name, 1, 3)", "scan"),
    ("for $i in //nothing order by $i return $i", "scan sort"),
    ("distinct-values(//item/location)", "scan group"),
    (f"for $a in {SALES} group by $q := $a/quantity return ($q, sum($a/price), $a/seller)", "scan group"),
    (f"for $p in {PEOPLE} group by $c := $p/address/country return try {{ sum($p/name) }} catch * {{ $c }}", None),
    (f"{BUYS} $a/buyer/@person = $p/@id return $p/name || $a/price", "scan scan join deliver scan"),
    (f"{BUYS} $a/(buyer, seller)/@person = $p/@id return $a/price", "scan scan join deliver scan"),
    (f"{BUYS} number($a/quantity) = count($p/phone) return $a/price", "scan scan join deliver scan"),
    (f"{BUYS} $a/quantity = count($p/phone) and $p/@id = 'person3' return $a/price", "scan scan scan"),
    (f"for $p in {PEOPLE} return count({SALES}[price > $p/profile/@income div 500])", "scan scan"),
    (f"for $a in {SALES} return exactly-one({PEOPLE}[@id = $a/buyer/@person])/name", None),
    (
        f"{BUYS} $a/buyer/@person = $p/@id for $i in //item where $i/@id = $a/itemref/@item return $i/name",
        "scan scan join deliver scan join deliver scan",
    ),
]


def jobs(engine):
    return " ".join(label.split()[0] for label in engine.relay.cluster.labels if not label.startswith("cut"))


@pytest.mark.parametrize(("query", "expected"), SPREAD)
def test_a_query_is_spread(on_stand_in, document, query, expected):
    done = on_stand_in.agrees("query", query, document, *SMALL)
    assert done.returncode == 0
    if expected:
        assert (jobs(on_stand_in), done.stderr) == (expected, b"")
        assert (done.stats["spark"]["bytes_shuffled"] > 0) == (
            any(job in expected for job in ("sort", "group", "join")) and "nothing" not in query
        )


def seams(other):
    """Items of which the first people give an attribute, a few give `other`, and the rest a value or a node."""
    return f"""for $p in {PEOPLE} let $n := xs:integer(substring($p/@id, 7)) return
        if ($n < 2) then attribute {{ QName('urn:' || $n, 'p:a') }} {{ $n }}
        else if ($n mod 41 = 0) then {other} else if ($n mod 7 < 4) then $n else if ($n mod 7 = 4) then ''
        else if ($n mod 7 = 5) then <p:x xmlns:p='urn:9'/> else ()"""


@pytest.mark.parametrize(
    ("query", "status"),
    [
        *((query, 0) for query, _ in SPREAD[:6]),
        ("<all>{ data(//person/@id), 1 }{ 2, //item/@id/string(), 3 }</all>", 0),
        ("<all>{ 0, for $i in //item order by $i/name return ($i/@id/string(), $i[mailbox/mail]/name), 1 }</all>", 0),
        ("declare option output:method 'xml'; declare option output:item-separator '&amp;'; //person/@id/string()", 0),
        ("count(//item), //nothing", 0),
        ("//nothing", 0),
        (f"<all>{{ {seams('$p/name')} }}</all>", 0),
        (f"<all>{{ {seams('$p/@id')} }}</all>", 1),
        ("for $i in //item order by $i/name return ($i/name, 1 idiv (2 - $i/quantity))", 1),
    ],
)
def test_a_file_is_assembled_to_the_local_bytes(on_stand_in, document, tmp_path, query, status):
    streamed = on_stand_in.agrees("query", query, document, *SMALL)
    on_stand_in("query", query, document, "-o", "out", *SMALL, status=status)
    written = (tmp_path / "out").read_bytes() if (tmp_path / "out").exists() else None
    assert (streamed.returncode, written) == (status, None if status else streamed.stdout)


@pytest.mark.parametrize(
    ("update", "is_alone"),
    [
        ("delete node //mail", True),
        ("for $k in //keyword return rename node $k as 'term'", True),
        (f"delete node {PEOPLE}[@id = {SALES}/buyer/@person]", True),
        (f"for $a in {SALES}[price > avg({SALES}/price)] return insert node <dear/> into $a", True),
        ("for $s in /site/regions return insert node <end/> as last into $s", False),
        ("delete node /site/regions", False),
        ("for $r in /site/regions return rename node $r as QName('urn:a', 'regions')", False),
    ],
)
def test_an_update_is_spread(on_stand_in, document, update, is_alone):
    done = on_stand_in.agrees("update", update, document, *SMALL)
    assert done.returncode == 0
    assert done.stdout != document.read_bytes()
    assert (done.stats["spark"]["tasks"] > 5, b"the driver has read" in done.stderr) == (True, not is_alone)
    on_stand_in.agrees("update", update, document, "--dry-run", *SMALL)
    on_stand_in("update", update, document, "-o", "new.xml", *SMALL)
    assert (on_stand_in.xcleave.folder / "new.xml").read_bytes() == done.stdout


@pytest.mark.parametrize("form", ["jsonl", "csv", "parquet"])
@pytest.mark.parametrize(
    "command",
    [
        ("export", "--records", "person"),
        ("export",),
        ("query", "//person"),
        ("query", "//item ! map { 'id': string(@id), 'n': count(.//mail) }"),
    ],
)
def test_records_are_spread(on_stand_in, document, command, form):
    done = on_stand_in.agrees(*command, document, "--format", form, *SMALL)
    assert done.stats["spark"]["tasks"] > 5
    assert b"driver" not in done.stderr
    on_stand_in(*command, document, "-o", f"out.{form}", *SMALL)
    assert (on_stand_in.xcleave.folder / f"out.{form}").read_bytes() == done.stdout


@pytest.mark.parametrize(
    ("command", "text", "reason"),
    [
        ("query", "(//person)[3]/preceding::item[1]/following::*[1]/name()", "as one tree"),
        ("query", "//item[generate-id() = '']", "identity of new nodes"),
        ("query", "//item[environment-variable(@id)]", "the environment"),
        ("query", "1 + 1", "scans no input"),
        ("update", "delete node (//item)[last()]", "collect all its changes"),
    ],
)
def test_a_plan_that_cannot_be_spread_says_so(on_stand_in, document, command, text, reason):
    done = on_stand_in.agrees(command, text, document)
    assert "this runs locally, because" in done.stderr.decode()
    assert reason in done.stderr.decode()
    assert done.stats["spark"]["tasks"] == 0


@pytest.mark.parametrize(
    "query",
    [
        "for $p in //person return if ($p/@id = ('person40', 'person9')) then error((), $p/@id) else $p/name",
        "sum(//person/name)",
        "for $x in (//item, //person) order by $x/(quantity ! xs:integer(.), emailaddress/string()) return 1",
        "for $x in //(item | person) order by $x/(quantity ! xs:integer(.), emailaddress/string()) return 1",
    ],
)
def test_the_first_error_is_that_of_a_local_run(on_stand_in, document, query):
    assert on_stand_in.agrees("query", query, document, *SMALL).returncode == 1


@pytest.mark.parametrize("damage", [b"</wrong>", b"<open>", b"<p:q/>", b"&none;", b"<!--", b"</site><site>"])
@pytest.mark.parametrize("place", [0.1, 0.55, 0.97])
def test_the_first_fault_is_that_of_a_local_run(on_stand_in, document, tmp_path, damage, place):
    text = document.read_bytes()
    at = text.index(b"<", int(len(text) * place))
    (tmp_path / "bad.xml").write_bytes(text[:at] + damage + text[at:])
    assert on_stand_in.agrees("query", "//@id", "bad.xml", *SMALL).returncode == 3


def tricky(seed):
    """Records among comments, CDATA sections and instructions that look like records."""
    chance = random.Random(seed)

    def fake():
        return "<r n='fake'></g><x:r>" * chance.randrange(12)

    def content(depth):
        pieces = [
            lambda: f"<r n='{chance.randrange(9)}'>{content(depth + 1)}</r>",
            lambda: f"<g xmlns:x='urn:{chance.randrange(3)}'>{content(depth + 1)}</g>",
            lambda: f"<x:r n='{chance.randrange(9)}'/>",
            lambda: f"<!--{fake()}-->",
            lambda: f"<![CDATA[{fake()}]]>",
            lambda: f"<?p {fake()}?>",
            lambda: chance.choice(["&e;", "]]<d/><d/>>", "\r<d/>\n", "é"]),
        ]
        return "".join(chance.choice(pieces)() for _ in range([40, 5, 3, 0][depth]))

    prolog = "\ufeff<?xml version='1.0'?><!--a--><!DOCTYPE t [<!ENTITY e '<r n=\"e\"/>'>]><!--b-->"
    return f"{prolog}<t xmlns:x='urn:t'>{content(0)}</t><!--{fake()}--><?z?>"


@pytest.mark.parametrize("seed", range(4))
def test_no_record_is_lost_doubled_or_found_in_a_comment(on_stand_in, tmp_path, seed):
    (tmp_path / "t.xml").write_bytes(tricky(seed).encode())
    for arguments in [
        ("query", "//*:r ! (namespace-uri(), @n)", "--no-cache"),
        ("query", "//r"),
        ("query", "//comment(), //processing-instruction()"),
        ("update", "delete node //(d, comment())"),
        ("export", "--records", "r"),
    ]:
        local = [argument for argument in arguments if argument != "--no-cache"]
        expected = on_stand_in.xcleave(*local, "t.xml", "--no-cache").stdout
        assert on_stand_in(*arguments, "t.xml", "--part-size", 7 + 20 * seed).stdout == expected


def test_a_run_stores_the_partition_and_the_next_reuses_it(on_stand_in, xcleave, document):
    first = on_stand_in.agrees("query", "//item/@id", document, *SMALL)
    assert (on_stand_in.relay.cluster.labels, first.stats["partition_reused"]) == (["cut", "scan"], False)
    second = on_stand_in.agrees("query", "//person/name", document, *SMALL)
    assert (on_stand_in.relay.cluster.labels[2:], second.stats["partition_reused"]) == (["scan"], True)
    assert second.stats["bytes_read"] < document.stat().st_size / 4
    for query in ["count(//keyword)", "//closed_auction"]:
        assert xcleave("query", query, document).stdout == xcleave("query", query, document, "--no-cache").stdout
    on_stand_in.agrees("update", "delete node //phone", document, *SMALL)
    assert on_stand_in.relay.cluster.labels[3:] == ["scan"]


def test_an_index_narrows_the_shares(on_stand_in, xcleave, document):
    query = "//item[@id = 'item30']/name"
    xcleave("check", document, *SMALL)
    unindexed = on_stand_in.agrees("query", query, document)
    xcleave("index", document, "--strategy", "lup", *SMALL)
    indexed = on_stand_in.agrees("query", query, document)
    assert indexed.stdout
    assert indexed.stats["bytes_read"] < unindexed.stats["bytes_read"] / 5


def test_a_folder_is_spread_by_files(on_stand_in, tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(12):
        text = f"<r><k>{number % 3}</k></r>".encode()
        name, content = (f"{number}.xml", text) if number % 2 else (f"{number}.xml.gz", gzip.compress(text))
        (tmp_path / "in" / name).write_bytes(content)
    done = on_stand_in.agrees("query", "for $r in /r order by $r/k return base-uri($r)", "in")
    assert (jobs(on_stand_in), done.stderr) == ("scan sort", b"")
    on_stand_in.agrees("export", "in", "--records", "r")


def test_bindings_and_query_text_reach_tasks_as_data(on_stand_in, document, tmp_path):
    (tmp_path / "ids").write_text("person1\nperson30\n")
    text = "$(touch gone) `touch gone`; ' \" \\ é\n"
    query = "//person[@id = $ids] ! <p:a b='$(touch gone)'>{ $text }</p:a>"
    done = on_stand_in.agrees(
        "query", query, document, "--var", f"text={text}", "--var-lines", "ids=ids", "--ns", "p=urn:p"
    )
    assert (done.stdout.decode().count(text), done.stderr) == (2, b"")
    assert not (tmp_path / "gone").exists()


@pytest.fixture
def orders(tmp_path):
    """Customers 0 to 299 and an order of each, one a line. The order on line 552 has no number."""
    customers = "".join(f"<c id='{n}'/>\n" for n in range(300))
    orders = "".join(f"<o c='{'n/a' if n == 250 else n}'/>\n" for n in range(300))
    (tmp_path / "orders.xml").write_text(f"<r>\n{customers}{orders}</r>")
    return tmp_path / "orders.xml"


def test_a_join_key_that_fails_matches_nothing(on_stand_in, orders):
    each = "for $o in //o return try { count(//c[xs:integer(@id) = xs:integer($o/@c)]) } catch * { 'error' }"
    done = on_stand_in.agrees("query", each, orders, "--part-size", "1KiB")
    assert done.stdout.split() == [b"1"] * 250 + [b"error"] + [b"1"] * 49


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("update", "delete node //o[xs:integer(@c) = //c/@id]"),
        ("query", "sum(//o/@c)"),
        ("query", "for $o in //o group by $k := string-length($o/@c) return sum($o/@c)"),
    ],
)
def test_an_error_in_the_data_has_its_line(on_stand_in, orders, command, text):
    assert b"orders.xml:552:4" in on_stand_in(command, text, orders, "--part-size", "1KiB", status=1).stderr


def test_numbers_are_compared_and_noted_as_in_a_local_run(on_stand_in, orders):
    query = "for $c in //c[@id >= $least] order by $c/@id return $c/@id"
    done = on_stand_in("query", query, orders, "--part-size", "1KiB", "--var", "least=95")
    assert len(done.stdout.split()) == 205
    assert b"order by number($c/@id)" in done.stderr


def test_a_missed_default_namespace_is_noticed(on_stand_in, tmp_path):
    (tmp_path / "a.xml").write_text("<a xmlns='urn:a'>" + "<b/>" * 50 + "</a>")
    assert b"--ns auto" in on_stand_in("query", "//b", "a.xml", "--part-size", 9).stderr
    assert on_stand_in.agrees("query", "//b", "a.xml", "--ns", "auto", "--part-size", 9).stdout


def test_a_file_that_changes_is_an_error_and_leaves_nothing(on_stand_in, document, tmp_path):
    path = tmp_path / "a.xml"
    path.write_bytes(document.read_bytes())
    (tmp_path / "work").mkdir()
    on_stand_in.relay.cluster.before = lambda label: label == "scan" and os.utime(path, (0, 0))
    done = on_stand_in("query", "//item", path, "-o", "out.txt", "--work-dir", "work", "--no-cache", *SMALL, status=4)
    assert b"a.xml: it has changed during the run" in done.stderr
    assert sorted(found.name for found in tmp_path.rglob("*")) == ["a.xml", "work"]


def test_a_workload_is_spread(on_stand_in, xcleave, document, tmp_path):
    steps = ["query = 'count(//phone)'", "update = 'delete node //phone'", "query = '//person'"]
    steps += ["update = 'delete node //mail'", "query = 'distinct-values(//*/name())'"]
    head = f"input = '{document}'\noutput = 'new.xml'\n"
    (tmp_path / "w.toml").write_text(head + "".join(f"[[step]]\n{step}\n" for step in steps))
    local, written = xcleave("run", "w.toml", "--no-cache").stdout, (tmp_path / "new.xml").read_bytes()
    (tmp_path / "new.xml").unlink()
    done = on_stand_in("run", "w.toml", "--no-cache", *SMALL)
    assert (done.stdout, (tmp_path / "new.xml").read_bytes()) == (local, written)
    assert jobs(on_stand_in) == "scan scan scan scan scan group"


def test_executors_take_the_same_members_and_know_them_by_their_uris(on_stand_in, tmp_path):
    (tmp_path / "d").mkdir()
    for n in range(6):
        (tmp_path / f"d/{n}.{'tcx' if n % 2 else 'gml'}").write_text(f"<r xmlns='urn:v{n}'><n>{n}</n></r>")
    (tmp_path / "d/notes.txt").write_text("no XML")
    for query, options, expected in [
        ("sum(//n)", [], b"15\n"),
        ("sum(//n)", ["--glob", "*.tcx"], b"9\n"),
        ("sum(//n except doc('d/5.tcx')//n)", [], b"10\n"),
    ]:
        assert on_stand_in.agrees("query", query, "d", "--ns", "auto", *options).stdout == expected
    assert b"did you mean n?" in on_stand_in("query", "//N", "d", "--ns", "auto").stderr
