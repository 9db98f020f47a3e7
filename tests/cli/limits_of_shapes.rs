//! Documents of odd shapes: with very many names or namespaces, or very deep.

use crate::sandbox::Sandbox;

/// The limit on paths for a budget of up to 64 MiB.
const MOST_PATHS: usize = 32_768;

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

#[test]
fn the_limit_on_paths_follows_the_budget_whatever_is_cached() {
    let sandbox = Sandbox::new();
    let names = |count| format!("<r>{}</r>", each(count, |n| format!("<n{n}/>")));
    sandbox.write("within.xml", names(MOST_PATHS - 1));
    sandbox.write("past.xml", names(MOST_PATHS));
    sandbox.shell("xcleave guide within.xml --memory 64MiB").ok();
    let refused = |command: &str| {
        let line = format!("xcleave {command} --memory 64MiB");
        sandbox.shell(&line).ends(3, &["limit of 32768", "--memory"]);
    };
    refused("guide past.xml");
    sandbox.shell("xcleave guide past.xml --memory 65MiB").ok();
    refused("guide past.xml");
    refused("export past.xml");
    refused("export past.xml --records /r");
    refused("split past.xml -o parts");
    refused("query /r past.xml --format jsonl");
    refused("query '//* ! map { name(): 1 }' past.xml --format csv");
}

#[test]
fn namespaces_and_long_names_count_as_paths() {
    let sandbox = Sandbox::new();
    let uris = each(2 * MOST_PATHS, |n| format!("<a xmlns:p='u{n}'/>"));
    sandbox.write("uris.xml", format!("<r>{uris}</r>"));
    let names = each(200, |n| format!("<n{n}/>"));
    sandbox.write("long.xml", format!("<r xmlns='{}'>{names}</r>", "u".repeat(50_000)));
    for name in ["uris.xml", "long.xml"] {
        sandbox.shell(&format!("xcleave guide {name} --memory 64MiB")).ends(3, &[name, "32768"]);
    }
}

#[test]
fn names_outside_the_records_do_not_count() {
    let sandbox = Sandbox::new();
    let content = each(40, |a| format!("<a>{a}</a>") + &each(1000, |n| format!("<n{a}-{n}/>")));
    sandbox.write("a.xml", format!("<r>{content}</r>"));
    let expected = each(40, |a| format!("{{\"#text\":{a}}}\n"));
    // In the smaller budget, the records are not kept, and a DataGuide is tried first.
    for memory in ["64MiB", "512KiB"] {
        let line = format!("xcleave export a.xml --records /r/a --memory {memory}");
        assert_eq!(sandbox.shell(&line).ok(), expected);
    }
    sandbox.shell("xcleave split a.xml --records /r/a --count 20 -o parts --memory 64MiB").ok();
}

#[test]
fn a_partition_without_all_its_path_counts_gives_the_same_results() {
    let sandbox = Sandbox::new();
    let names = each(2000, |n| format!("<n{n}/>"));
    sandbox.write("a.xml", format!("<r>{}<last/></r>", names.repeat(250)));
    for query in ["count(//n7), count(//last)", "count(//n7), count(//last)"] {
        let line = format!("xcleave query '{query}' a.xml --part-size 16KiB --memory 32MiB");
        assert_eq!(sandbox.shell(&line).ok(), "250\n1\n");
    }
}

#[test]
fn each_of_many_prefixes_keeps_its_namespace() {
    const COUNT: usize = 100;
    let sandbox = Sandbox::new();
    let declared = |uri: &str| each(COUNT, |n| format!(" xmlns:p{n}=\"{uri}{n}\""));
    let names = each(COUNT, |n| format!("<p{n}:x/>"));
    let (outer, inner) = (declared("u"), declared("v"));
    let nested =
        each(COUNT, |n| format!("<c xmlns:p{n}=\"w{n}\">")) + &names + &"</c>".repeat(COUNT);
    let document = format!("<r{outer}>{names}<b{inner}>{names}</b>{names}{nested}{names}</r>");
    sandbox.write("a.xml", &document);
    let uris: String =
        ["u", "v", "u", "w", "u"].map(|uri| each(COUNT, |n| format!("{uri}{n}\n"))).concat();
    for part_size in ["100", "1MiB"] {
        let run = |command: &str| {
            sandbox
                .shell(&format!("xcleave {command} a.xml --part-size {part_size}"))
                .ok()
                .to_owned()
        };
        assert_eq!(run("query /").trim_end(), document);
        assert_eq!(run("query '<y>{/r}</y>/r'").trim_end(), document);
        assert_eq!(run("query '//*:x/namespace-uri()'"), uris);
        assert_eq!(
            run("query '//*:x/namespace-uri-for-prefix(prefix-from-QName(node-name()), .)'"),
            uris
        );
        assert_eq!(run("query 'count(//Q{u7}x[not(*)]), count(//Q{v7}x[not(*)])'"), "3\n1\n");
        assert_eq!(run("export --records Q{w7}x").lines().count(), 1);
        assert_eq!(run("guide --json").matches("\"namespace\":\"w7\"").count(), 1);
    }
}

#[test]
fn attributes_of_many_namespaces_get_a_prefix_for_each() {
    let query = "<a>{ for $name in ('x', 'y'), $n in 0 to 49 return attribute { QName('u' || $n, $name) } {} }</a>";
    let declared = each(50, |n| format!(" xmlns:ns{n}=\"u{n}\""));
    let attributes = ["x", "y"].map(|name| each(50, |n| format!(" ns{n}:{name}=\"\""))).concat();
    assert_eq!(Sandbox::new().run(&["query", query]).ok(), format!("<a{declared}{attributes}/>\n"));
}

#[test]
fn a_long_record_path_takes_only_its_own_elements() {
    let sandbox = Sandbox::new();
    for last in ["a", "d"] {
        let (start, end) = ("<d>".repeat(99), "</d>".repeat(99));
        let (own, other) = (format!("<{last}>1</{last}>"), format!("<e><{last}>2</{last}></e>"));
        sandbox.write("a.xml", format!("{start}{other}<d>{own}{other}{own}</d>{end}"));
        let path = format!("{}/{last}", "/d".repeat(100));
        for part_size in ["10", "1MiB"] {
            let export =
                sandbox.run(&["export", "a.xml", "--records", &path, "--part-size", part_size]);
            assert_eq!(export.ok(), "{\"#text\":1}\n".repeat(2));
        }
        sandbox.shell(&format!("xcleave split a.xml --records {path} --count 1 -o {last}")).ok();
        assert_eq!(sandbox.list(last), ["manifest.json", "part-000001.xml", "part-000002.xml"]);
        let merged = sandbox.run(&["merge", last]);
        assert_eq!(merged.ok(), sandbox.read("a.xml"));
    }
}

#[cfg(feature = "parquet")]
#[test]
fn row_groups_follow_a_small_budget_and_not_the_threads() {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    let sandbox = Sandbox::new();
    sandbox.write(
        "a.xml",
        format!("<r>{}</r>", format!("<a>{}</a>", "x".repeat(10_000)).repeat(1000)),
    );
    let export = |options: &str| {
        sandbox.shell(&format!("xcleave export a.xml --records a -o a.parquet {options}")).ok();
        let path = sandbox.path("a.parquet");
        let reader = SerializedFileReader::new(std::fs::File::open(&path).unwrap()).unwrap();
        (reader.num_row_groups(), std::fs::read(path).unwrap())
    };
    let small = export("--memory 32MiB -j 1");
    assert_eq!((small.0, export("--memory 256MiB").0), (3, 1));
    assert!(small == export("--memory 32MiB -j 8"));
}
