//! Each limit of `docs/limits.md` from both sides, under a cap on memory and processor time.

use std::fs::File;
use std::io::Write;

use crate::sandbox::{Outcome, Sandbox, records};

const MIB: usize = 1 << 20;

/// Runs a line of the shell in this many MiB of address space.
fn capped(sandbox: &Sandbox, mebibytes: usize, line: &str) -> Outcome {
    // Some tests are too slow for a debug build, and name the folder of an optimized one.
    let path = std::env::var("XCLEAVE_TEST_BINARIES")
        .map_or(String::new(), |folder| format!("PATH='{folder}':$PATH;"));
    sandbox.shell(&format!("ulimit -v {}; ulimit -t 120; {path} {line}", mebibytes << 10))
}

/// Makes a text of a size, the last size that works, the first that does not, and what the message then says.
type Case = (fn(usize) -> String, usize, usize, &'static str);

fn check(cases: &[Case], command: &str, status: i32) {
    let sandbox = Sandbox::new();
    for &(text, within, past, message) in cases {
        let run = |size| {
            sandbox.write("case", text(size));
            capped(&sandbox, 1500, &format!("xcleave {command} case --jobs 2 --no-cache"))
        };
        assert_ne!(run(within).ok(), "", "{message}");
        run(past).ends(status, &[message]);
    }
}

/// A document in which `&m;` is a mebibyte.
fn with_large_entity(declarations: &str, content: &str) -> String {
    let (k, m) = ("x".repeat(1024), "&k;".repeat(1024));
    format!("<!DOCTYPE a [<!ENTITY k '{k}'><!ENTITY m '{m}'>{declarations}]><a>{content}</a>")
}

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn of_documents() {
    fn entities(depth: usize) -> String {
        let chain: String = (2..=depth).map(|n| format!("<!ENTITY e{n} '&e{};'>", n - 1)).collect();
        format!("<!DOCTYPE a [<!ENTITY e1 'x'>{chain}]><a>&e{depth};</a>")
    }
    // A reference has three bytes, so 300 is a hundredfold.
    fn steady(length: usize) -> String {
        format!(
            "<!DOCTYPE a [<!ENTITY k '{}'>]><a>{}</a>",
            "x".repeat(length),
            "&k;".repeat(100_000)
        )
    }
    // A tag has four bytes, and the default five more than its value.
    fn defaults(length: usize, content: &str) -> String {
        let (value, tags) = ("x".repeat(length), "<a/>".repeat(100));
        format!("<!DOCTYPE r [<!ATTLIST a v CDATA '{value}'><!ENTITY e '{tags}'>]><r>{content}</r>")
    }
    let cases: [Case; 10] = [
        (|length| defaults(length, &"<a/>".repeat(100_000)), 395, 600, "attribute defaults"),
        (|count| defaults(MIB, &"<a v=''/><a/>".repeat(count)), 15, 17, "attribute defaults"),
        (|count| defaults(395, &"&e;".repeat(count)), 400, 450, "attribute defaults"),
        (|length| defaults(length, "&e;"), 160_000, 200_000, "attribute defaults"),
        (|depth| nested("<a>", "", "</a>", depth), 10_000, 10_001, "limit of 10000"),
        (
            |depth| {
                let [inner, middle, outer] = [("<a/>", 3999), ("&i;", 3000), ("&m;", depth - 7000)]
                    .map(|(content, depth)| nested("<a>", content, "</a>", depth));
                format!("<!DOCTYPE a [<!ENTITY i '{inner}'><!ENTITY m '{middle}'>]>{outer}")
            },
            10_000,
            10_001,
            "limit of 10000",
        ),
        (entities, 256, 257, "limit of 256"),
        (|count| with_large_entity("", &"&m;".repeat(count)), 15, 17, "100 times the input"),
        (steady, 299, 500, "100 times the input"),
        (
            |count| {
                with_large_entity(&format!("<!ATTLIST b c CDATA '{}'>", "&m;".repeat(count)), "")
            },
            8,
            9,
            "size of the DTD",
        ),
    ];
    check(&cases, "query 'count(//a)'", 3);
}

#[test]
fn of_the_prolog() {
    const LIMIT: usize = 16 * MIB;
    fn comments(length: usize) -> String {
        format!("<!--{}--><?p?>", "x".repeat(1012)).repeat(length >> 10)
    }
    let cases: [Case; 3] = [
        (|length| " ".repeat(length) + "<a/>", LIMIT - 1, LIMIT, "limit of 16 MiB"),
        (|length| format!("<!--{}--><a/>", "x".repeat(length - 7)), MIB, LIMIT, "limit of 16 MiB"),
        (
            |length| format!("<!DOCTYPE a>{}<a/>", comments(length)),
            LIMIT - 1,
            LIMIT,
            "before the root",
        ),
    ];
    check(&cases, "query 'count(/a)' --ns auto", 3);
}

#[test]
fn of_columns() {
    let record = |count| {
        format!("<a><r{}/></a>", (0..count).map(|n| format!(" a{n}='1'")).collect::<String>())
    };
    let formats = ["csv", "tsv"].into_iter().chain(cfg!(feature = "parquet").then_some("parquet"));
    for format in formats {
        check(
            &[(record, 10_000, 10_001, "limit of 10000")],
            &format!("export --records r --format {format}"),
            3,
        );
    }
}

#[test]
fn of_queries() {
    const COUNT: &str =
        "declare function local:f($n) { if ($n = 1) then 1 else 1 + local:f($n - 1) };";
    const MOST: usize = i64::MAX as usize;
    let cases: [Case; 11] = [
        (|depth| nested("(", "1", ")", depth - 1), 500, 501, "more than 500 levels"),
        (
            |calls| format!("{COUNT} local:f({calls})"),
            50_000,
            50_001,
            "more than 50000 function calls",
        ),
        (|last| format!("count(1 to {last})"), MOST, MOST + 1, "XPDY0130"),
        (
            |count| format!("count({MOST}0 + 1 to {MOST}0 + {count})"),
            1_000_000,
            1_000_001,
            "XPDY0130",
        ),
        (
            |depth| format!("matches('a', '{}')", nested("(", "a", ")", depth)),
            100,
            101,
            "100 levels",
        ),
        (
            |depth| format!("matches('aa', '{}\\1')", nested("(", "a", ")", depth)),
            55,
            65,
            "XPDY0130",
        ),
        (
            |length| format!("matches('{}', '^(a)(a|b)*\\1$')", "a".repeat(length)),
            400_000,
            600_000,
            "too costly",
        ),
        (|year| format!("xs:date('{year}-01-01')"), 2_147_483_647, 2_147_483_648, "FODT0001"),
        (|year| format!("xs:date('-{year}-01-01')"), 2_147_483_647, 2_147_483_649, "FODT0001"),
        (|months| format!("xs:duration('P{months}M')"), MOST, MOST + 1, "FODT0002"),
        (|seconds| format!("xs:duration('PT{seconds}S')"), MOST, MOST + 1, "FODT0002"),
    ];
    check(&cases, "query -f", 1);
}

#[test]
fn a_long_chain_of_functions_is_planned_within_the_cap() {
    let sandbox = Sandbox::new();
    let link = |n| {
        format!(
            "declare function local:f{n}($a){{{}}};",
            nested("-(", &format!("local:f{}($a)", n - 1), ")", 100)
        )
    };
    let chain: String = (1..=60).map(link).collect();
    sandbox.write(
        "chain.xq",
        format!("declare function local:f0($a){{$a/@price}};{chain}//item/local:f60(.)"),
    );
    assert_eq!(capped(&sandbox, 900, "xcleave query -f chain.xq shop.xml -j 1").ok(), "4\n90\n");
}

#[test]
fn steps_that_multiply_the_paths_are_planned_within_the_cap() {
    let sandbox = Sandbox::new();
    sandbox.write("deep.xml", nested("<a n='1'><b n='2'>x</b>", "", "</a>", 41));
    let cases = [
        (format!("count(/a{})", "//b/..".repeat(40)), "41"),
        (format!("count(/a{}/b)", "//b/ancestor::a".repeat(40)), "41"),
        (format!("sum(/a{}/@n/descendant-or-self::node())", "/(a|b)".repeat(40)), "3"),
        (format!("/a{}/self::b/string()", "/(a, b)".repeat(40)), "x"),
        (format!("count(//c{})", "//d//..//e".repeat(20)), "0"),
    ];
    for (query, result) in cases {
        let line = format!("xcleave query '{query}' deep.xml -j 1");
        assert_eq!(capped(&sandbox, 900, &line).ok().trim_end(), result, "{query}");
    }
}

#[test]
fn what_cannot_spill_ends_the_run_before_the_system_does() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(1000));
    // Each record adds a string of 1 MiB.
    let hoard = |count| {
        let text = "fold-left(1 to 20, 'x', function($text, $n) { $text || $text })";
        let query = format!(
            "let $t := {text} return map:size(map:merge((//r)[position() <= {count}] ! map {{ @n: $t || @n }}))"
        );
        sandbox.write("hoard.xq", query);
        capped(&sandbox, 1200, "xcleave query -f hoard.xq many.xml -j 1 -o size.txt")
    };
    hoard(1000).ends(4, &["this map", "nearly all that there is", "--memory"]);
    assert_eq!(sandbox.list("."), ["hoard.xq", "many.xml", "shop.xml"]);
    hoard(100).ok();
    assert_eq!(sandbox.read("size.txt"), "100\n");
}

/// Declares `$t`, a string of 1 MiB.
const LONG_TEXT: &str =
    "declare variable $t := fold-left(1 to 20, 'x', function($text, $n) { $text || $text });";

#[test]
fn a_value_that_outgrows_the_budget_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(1000));
    let cases = [
        ("map:size(map:merge(//r ! map { @n: $t || @n }))", "this map", 10, "group by"),
        ("array:size(array { //r ! ($t || @n) })", "this array", 12, "straight to the output"),
        ("string-length(string-join((1 to 1000) ! $t))", "this string", 15, "string-join"),
        ("count(<a>{ (1 to 1000) ! <b>{ $t }</b> }</a>/b)", "this constructed node", 7, "output"),
        (
            "let $all := (1 to 1000) ! ($t || .) return ($all[last()], $all[2])",
            "this sequence",
            13,
            "order by",
        ),
    ];
    for (query, what, column, advice) in cases {
        sandbox.write("q.xq", format!("{LONG_TEXT}\n{query}"));
        capped(&sandbox, 4000, "xcleave query -f q.xq many.xml -j 2 --memory 32MiB")
            .ends(4, &[what, "budget of 32 MiB", &format!("q.xq:2:{column}"), advice]);
    }
    let group = "for $r in //r let $v := $t || $r/@n group by $k := name($r) return <g>{ $v }</g>";
    sandbox.write("q.xq", format!("{LONG_TEXT}\n{group}"));
    sandbox.write("many.xml", records(200));
    capped(&sandbox, 4000, "xcleave query -f q.xq many.xml -j 2 --memory 32MiB --part-size 32")
        .ends(4, &["one of these groups", "q.xq:2:1", "distinct-values"]);
}

#[test]
fn what_goes_straight_to_the_output_is_not_held() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(2000));
    let json = "declare option output:method 'json';";
    let cases = [
        ("", "array { ITEMS }"),
        (json, "map { 'n': count(//r), 'all': [array { ITEMS }] }"),
        ("", "<a>{ array { ITEMS } }</a>"),
        ("declare option output:method 'adaptive';", "<a>{ ITEMS }</a>"),
    ];
    for (prolog, body) in cases {
        // Together the items take 64 MiB.
        let body = body.replace("ITEMS", "//r ! ($t || @n)");
        sandbox.write("q.xq", format!("{prolog}{}{body}", LONG_TEXT.replace("20", "15")));
        let line = "xcleave query -f q.xq many.xml -j 1 --memory 1MiB --part-size 200B >/dev/null";
        capped(&sandbox, 4000, line).ok();
    }
}

#[test]
fn the_members_of_an_array_are_the_same_from_any_thread() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(300));
    let members = [
        "//r[@n > 100] ! map { 'n': v, 'all': array { ., 'a/b' } }",
        "//none, //r/v/text(), 1, //r[@n < 9]",
        "for $r in //r order by -$r/@n return <s>{ $r }</s>",
        "for $r in //r group by $k := $r/@n mod 7 return map { $k: array { count($r) } }",
    ];
    let options = ["", "method 'json'", "method 'adaptive'"];
    for (members, option) in members.iter().flat_map(|it| options.map(|option| (it, option))) {
        for indent in ["yes", "no"] {
            let run = |body: String| {
                let options = [option, &format!("indent '{indent}'")].map(|option| match option {
                    "" => String::new(),
                    _ => format!("declare option output:{option};"),
                });
                let query = options.concat() + &body;
                sandbox.run(&["query", &query, "many.xml", "-q", "-j3", "--part-size=300B"]).ok()
            };
            let value = format!("map {{ 'a': [array {{ {members} }}] }}");
            assert_eq!(run(value.clone()), run(format!("map:remove({value}, 0)")), "{members}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_spill_to_memory_gets_a_note() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(3000));
    let sort = |memory| {
        let query = "for $r in //r order by -$r/@n return $r";
        sandbox
            .shell(&format!("TMPDIR=/dev/shm xcleave query '{query}' many.xml --memory {memory}"))
    };
    sort("16KB").ends(0, &["/dev/shm, which is itself memory"]);
    assert_eq!(sort("1GB").stderr, "");
}

#[test]
#[ignore = "needs an optimized build in XCLEAVE_TEST_BINARIES"]
fn that_take_long() {
    let doctype = |length| format!("<!DOCTYPE a [<!--{}-->]><a/>", "x".repeat(length));
    check(&[(doctype, 63 * MIB, 65 * MIB, "limit of 64 MiB")], "query 'count(/a)'", 3);
    let cases: [Case; 2] = [
        (
            |length| format!("matches('{}', '^(a|aa|a)*\\1b$')", "a".repeat(length)),
            17,
            24,
            "too costly",
        ),
        (
            |times| format!("fold-left(1 to {times}, 10, function($n, $i) {{ $n * $n }}) > 0"),
            22,
            23,
            "FOAR0002",
        ),
    ];
    check(&cases, "query -f", 1);
}

#[test]
#[ignore = "needs an optimized build in XCLEAVE_TEST_BINARIES, 12 GiB of memory and 5 GiB of disk"]
fn that_take_gigabytes() {
    let sandbox = Sandbox::new();
    let run = |command: &str| {
        capped(&sandbox, 20 << 10, &format!("xcleave {command} --memory 10g -j 1 --no-cache"))
    };
    let write = |name, start: &str, mebibytes, end: &str| {
        let (mut file, block) = (File::create(sandbox.path(name)).unwrap(), "x".repeat(MIB));
        let pieces =
            [start].into_iter().chain(std::iter::repeat_n(&*block, mebibytes)).chain([end]);
        pieces.for_each(|piece| file.write_all(piece.as_bytes()).unwrap());
    };

    sandbox.write("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>");
    write("a.dtd", "<!--", 1023, "-->");
    run("check a.xml").ok();
    write("a.dtd", "<!--", 1024, "-->");
    run("check a.xml").ends(3, &["limit of 1 GiB"]);

    write("a.dtd", "", 0, "");
    write("a.xml", "<a>", 4095, "</a>");
    run("check a.xml").ok();
    write("a.xml", "<a>", 4096, "</a>");
    run("check a.xml").ends(3, &["limit of 4 GiB"]);

    assert_eq!(run("query 'array:size(array { 1 to 100000000 })'").ok(), "100000000\n");
    run("query 'array:size(array { 1 to 100000001 })'").ends(1, &["XPDY0130"]);
}

#[test]
#[ignore = "needs an optimized build in XCLEAVE_TEST_BINARIES"]
fn passes_over_many_large_elements_leave_nothing_behind() {
    let sandbox = Sandbox::new();
    let group = format!("<g>{}</g>", "<row id='1'><v>2</v><gap/></row>".repeat(30_000));
    sandbox.write("a.xml", format!("<r>{}</r>", group.repeat(250)));
    let query = "count(//*[count(*) > 5 or v = preceding-sibling::row[1]/v])";
    let line = format!("xcleave query '{query}' a.xml -j 2 --memory 64MiB --no-cache");
    assert_eq!(capped(&sandbox, 4000, &line).ok(), "7500001\n");
}
