//! `run`, and `explain` of a workload.

use serde_json::{Value, json};

use crate::sandbox::{CUTS, SHOP, Sandbox, records};

/// A workload file with `head` before its steps, each a key and an expression.
pub fn workload(head: &str, steps: &[(&str, &str)]) -> String {
    steps.iter().fold(format!("{head}\n"), |text, (key, expression)| {
        format!("{text}[[step]]\n{key} = '''{expression}'''\n")
    })
}

#[test]
fn each_step_sees_the_updates_before_it() {
    let text = r#"
        input = "../shop.xml"
        output = "new.xml"
        [[step]]
        query = "count(//item)"
        [[step]]
        update = "delete node //item[@price < 10]"
        [[step]]
        file = "names.xq"
        output = "names.json"
        [[step]]
        file = "rename.xq"
        [[step]]
        query = "//title/text(), $word, unparsed-text('note.txt')"
        [[step]]
        query = "1 to 3"
        format = "xml"
    "#;
    for cuts in CUTS {
        let sandbox = Sandbox::new();
        sandbox.write("job/w.toml", text);
        sandbox.write("job/note.txt", "beside");
        sandbox.write("job/names.xq", "array { //name/string() }");
        sandbox.write("job/rename.xq", "for $n in //name return rename node $n as 'title'");
        let outcome = sandbox.run(&[&["run", "job/w.toml", "--var", "word=bound"], cuts].concat());
        let stdout = outcome.ends(0, &["step 2", "update, 1 change\n", "step 6", "1 pass,"]).stdout;
        assert!(
            stdout.starts_with("2\nlamp & shade\nbound\nbeside\n") && stdout.contains("1 2 3"),
            "{stdout}"
        );
        assert_eq!(sandbox.read("job/names.json").trim(), r#"["lamp & shade"]"#);
        assert_eq!(
            sandbox.read("job/new.xml"),
            "<shop>\n  \n  <item id='b' price=\"90\"><title>lamp &amp; shade</title></item>\n</shop>\n"
        );
        assert_eq!(sandbox.read("shop.xml"), SHOP);
    }
}

#[test]
fn the_document_is_kept_as_the_file_says() {
    let changed = SHOP.replace("<name>pen</name>", "");
    let steps = [("update", "delete node //name[. = 'pen']"), ("update", "delete node //nothing")];
    let sandbox = Sandbox::new();
    for (head, steps, file, content) in [
        ("", &steps[..], "shop.xml", SHOP),
        ("output = 'copy.xml'", &[("query", "1")], "copy.xml", SHOP),
        ("in-place = true", &steps, "shop.xml", &changed),
    ] {
        sandbox.write("w.toml", workload(&format!("input = 'shop.xml'\n{head}"), steps));
        sandbox.run(&["run", "w.toml"]).ok();
        assert_eq!(sandbox.read(file), content);
    }
}

#[test]
fn the_next_query_finds_the_partition_of_the_new_document() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(300));
    sandbox.write(
        "w.toml",
        workload("input = 'r.xml'\noutput = 'new.xml'", &[("update", "delete node //r[@n = 7]")]),
    );
    let options = ["--part-size", "1KB", "--cache-dir", "cache", "--stats", "s.json"];
    sandbox.run(&[&["run", "w.toml"][..], &options].concat()).ok();
    assert_eq!(
        sandbox.run(&[&["query", "count(//r[@n < 9])", "new.xml"][..], &options].concat()).ok(),
        "8\n"
    );
    assert!(sandbox.read("s.json").contains("\"partition_reused\": true"));
}

#[test]
fn steps_that_outgrow_their_share_of_the_budget_run_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(3000));
    let held = ("query", "count(//r[@n = 2990]/following::v)");
    sandbox.write("w.toml", workload("input = 'r.xml'", &[held; 16]));
    assert_eq!(
        sandbox.run(&["run", "w.toml", "--memory", "2MB", "--part-size", "8KB"]).ok(),
        "9\n".repeat(16)
    );
}

#[test]
fn a_folder_and_other_encodings_go_through_spill_files() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><r><x>\xe9</x><y/></r>");
    sandbox.write("in/b.xml", "<r><z/></r>");
    let steps = [
        ("update", "delete node //y"),
        ("query", "count(//*), //x/text()"),
        ("update", "for $z in //z return rename node $z as 'w'"),
    ];
    sandbox.write("w.toml", workload("input = 'in'\nin-place = true", &steps));
    assert_eq!(sandbox.run(&["run", "w.toml"]).ok(), "4\né\n");
    assert!(std::fs::read(sandbox.path("in/a.xml")).unwrap().ends_with(b"<r><x>\xe9</x></r>"));
    assert_eq!(sandbox.read("in/b.xml"), "<r><w/></r>");
}

#[test]
fn nothing_appears_unless_every_step_succeeds() {
    for (last, status, fragments) in [
        (("query", "1 +"), 1, &["step 4", "XPST0003", "w.toml:11:"][..]),
        (("query", "//r/(1 idiv (@n - 250))"), 1, &["step 4", "FOAR0001", "w.toml:11:17"]),
        (("query", "delete node //r"), 1, &["step 4", "XUST0001"]),
        (("update", "count(//r)"), 1, &["step 4", "XUST0002"]),
        (("update", "delete node /all"), 1, &["step 4", "XUDY0021"]),
        (("file", "absent.xq"), 4, &["step 4", "absent.xq"]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("r.xml", records(300));
        let steps = [
            ("query", "count(//r)"),
            ("update", "delete node //v"),
            ("query", "//r'''\noutput = '''r.txt"),
            last,
        ];
        sandbox.write("w.toml", workload("input = 'r.xml'\nin-place = true", &steps));
        let outcome = sandbox
            .run(&["run", "w.toml", "--no-cache", "--part-size", "100B"])
            .ends(status, fragments);
        assert_eq!((outcome.stdout, sandbox.read("r.xml")), (String::new(), records(300)));
        assert_eq!(sandbox.list(""), ["r.xml", "shop.xml", "w.toml"]);
    }
}

#[test]
fn the_first_failure_in_step_order_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(300));
    let steps = [
        ("query", "//r[@n = 299]/error((), 'late')"),
        ("update", "delete node //v"),
        ("query", "error((), 'early')"),
    ];
    sandbox.write("w.toml", workload("input = 'r.xml'", &steps));
    sandbox.run(&["run", "w.toml", "--part-size", "50B"]).ends(1, &["step 1: late"]);
    sandbox.write("r.xml", records(300).replace("value 200</v>", "value 200</w>"));
    sandbox.run(&["run", "w.toml", "--part-size", "50B"]).ends(3, &["r.xml:202:"]);
}

#[test]
fn mistakes_in_the_file_have_a_line_and_a_column() {
    let sandbox = Sandbox::new();
    for (text, fragments) in [
        ("input = 'shop.xml'\ninplace = true", ["w.toml:2:1", "unknown key `inplace`"]),
        ("input = 'shop.xml'\n[[step]]\n  qery = '1'", ["w.toml:3:3", "unknown key `qery`"]),
        ("[[step]]\nquery = '1'\ninput = 'shop.xml'", ["w.toml:3:1", "before the first [[step]]"]),
        ("[[step]]\nquery = '1'", ["w.toml:1:1", "no input"]),
        ("input = 'shop.xml'", ["w.toml:1:1", "no steps"]),
        ("input = shop.xml", ["w.toml:1:9", "not TOML"]),
        ("input = 7", ["w.toml:1:9", "must be a string"]),
        ("input = 'shop.xml'\n[step]\nquery = '1'", ["w.toml:2:1", "[[step]]"]),
        ("input = 'shop.xml'\n[[step]]", ["w.toml:2:1", "no expression"]),
        ("input = 'shop.xml'\noutput = 'o'\nin-place = true", ["w.toml:3:1", "does not go with"]),
        (
            "input = 'shop.xml'\n[[step]]\nquery = '1'\nfile = 'a'",
            ["w.toml:4:1", "`query` already"],
        ),
        ("input = 'shop.xml'\n[[step]]\nquery = '1'\nformat = 'pdf'", ["w.toml:4:10", "no format"]),
        (
            "input = 'shop.xml'\n[[step]]\nquery = '1'\noutput = './shop.xml'",
            ["w.toml:4:10", "overwrite"],
        ),
        ("input = 'shop.xml'\n[[step]]\nupdate = '()'\noutput = 'o'", ["w.toml:3:10", "no result"]),
    ] {
        sandbox.write("w.toml", text);
        sandbox.run(&["run", "w.toml"]).ends(2, &fragments);
    }
}

#[test]
fn explain_and_the_figures_show_what_is_shared() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(2000));
    let steps = [
        ("query", "count(for $r in //r where $r/@n > 5 return $r)"),
        ("query", "<n>{ count(for $other in //r where $other/@n > 5 return $other) }</n>"),
        ("query", "count(for $r in //r where $r/@n > 6 return $r)"),
        ("update", "delete node //r[@n = 7]"),
        ("update", "delete node //r[@n = 8]"),
        ("query", "count(//r)"),
    ];
    sandbox.write("w.toml", workload("input = 'r.xml'", &steps));
    let plan: Value =
        serde_json::from_str(&sandbox.run(&["explain", "--json", "w.toml"]).ok()).unwrap();
    assert_eq!(
        (&plan["strategy"], &plan["passes"], &plan["passes_apart"]),
        (&json!("partitioned"), &json!(1), &json!(6))
    );
    let groups: Vec<_> = plan["groups"]
        .as_array()
        .unwrap()
        .iter()
        .map(|group| json!([group["steps"], group["reads"]]))
        .collect();
    assert_eq!(json!(groups), json!([[[1, 2, 3, 4], "input"], [[5], "memory"], [[6], "memory"]]));
    assert!(sandbox.run(&["explain", "w.toml"]).ok().contains("one scan for steps 1, 2:"));

    let stdout = sandbox
        .run(&["run", "w.toml", "--no-cache", "--part-size", "1KB", "--stats", "s.json"])
        .ok();
    assert_eq!(stdout, "1994\n<n>1994</n>\n1993\n1998\n");
    let stats: Value = serde_json::from_str(&sandbox.read("s.json")).unwrap();
    assert_eq!(
        (&stats["bytes_read"], &stats["bytes_spilled"]),
        (&json!(records(2000).len()), &json!(0))
    );
    assert_eq!(stats["steps"].as_array().map(Vec::len), Some(6));
}

#[test]
fn scans_that_only_look_alike_are_not_shared() {
    let sandbox = Sandbox::new();
    sandbox.write("n.xml", "<r xmlns:a='urn:a' xmlns:b='urn:b'><a:x>1</a:x><b:x>2</b:x></r>");
    let steps = [
        ("query", "declare namespace p = 'urn:a'; //p:x/text()"),
        ("query", "declare namespace p = 'urn:b'; //p:x/text()"),
        ("query", "declare function local:f($x) { $x + 1 }; /r/*/local:f(.)"),
        ("query", "declare function local:f($x) { $x + 2 }; /r/*/local:f(.)"),
        ("query", "for $x in /r/*, $y in 7 return number($x)"),
        ("query", "for $y in /r/*, $x in 7 return number($x)"),
    ];
    sandbox.write("w.toml", workload("input = 'n.xml'", &steps));
    assert_eq!(sandbox.run(&["run", "w.toml"]).ok().replace('\n', " "), "1 2 2 3 3 4 1 2 7 7 ");
}

/// Streams, aggregates, sorts, groups, joins, and what needs two passes or a whole tree.
pub const QUERIES: [&str; 14] = [
    "count(//*)",
    "//r[@n mod 7 = 0]",
    "<all>{ for $r in //r return <k n='{$r/@n}'>{ $r/v/text() }</k> }</all>",
    "sum(//r/@n), max(//r/@n), count(//v)",
    "for $r in //r order by string($r/v[1]) descending return string($r/@n)",
    "subsequence(for $r in //r order by number($r/@n) descending return $r, 1, 3)",
    "for $r in //r group by $k := $r/@n mod 3 return concat($k, ':', count($r))",
    "distinct-values(//r/*/name())",
    "(//r)[2], (//v)[last()]",
    "let $mean := avg(//r/@n) return count(//r[@n > $mean])",
    "for $a in //r[@n < 9], $b in //r where $b/@n = $a/@n * 2 return string($b)",
    "count(//v[following::v = 'value 3'])",
    "string-join(//text()[normalize-space()], '|')",
    "(//r[@n mod 9 = 1] | //r[@n mod 9 = 5]/v)/name()",
];

const UPDATES: [&str; 12] = [
    "delete node //r[@n mod 5 = 1]",
    "for $v in //v return rename node $v as 'w'",
    "for $w in //w[contains(., '2')] return rename node $w as 'v'",
    "for $r in //r[@n mod 4 = 0] return insert node <v>new &amp; <![CDATA[<]]></v> into $r",
    "for $r in //r[@n mod 6 = 2] return replace node $r with 'text'",
    "for $n in //r/@n[. mod 3 = 0] return replace value of node $n with $n + 1",
    "insert node <r n='500'><v>last</v></r> as last into /*",
    "insert node <!--first--> as first into /",
    "for $p in //processing-instruction() return replace value of node $p with '<data'",
    "let $top := max(//r/@n) return delete node //r[@n = $top]",
    "for $a in /* return rename node $a as 'root'",
    "delete node //absent",
];

/// A small generator of numbers below a bound.
pub fn random(mut state: u64) -> impl FnMut(usize) -> usize {
    move |bound| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    }
}

#[test]
fn a_workload_gives_what_its_steps_give_as_separate_commands() {
    let prologs =
        ["", "<?xml version='1.0'?>\n", "\u{FEFF}<!DOCTYPE all [<!ENTITY e '<v>entity</v>'>]>"];
    for seed in 0..24 {
        let (mut below, sandbox) = (random(seed), Sandbox::new());
        let prolog = prologs[below(3)];
        let extra = if prolog.contains("ENTITY") { "&e;<?p d?>" } else { "<!-- <r> --><?p d?>" };
        let document = format!(
            "{prolog}{}",
            records(20 + below(40)).replace("3</v>", &format!("3</v>{extra}"))
        );
        sandbox.write("in.xml", &document);
        sandbox.write("apart.xml", &document);
        let (mut steps, mut expected) = (Vec::new(), String::new());
        for _ in 0..3 + below(8) {
            // Half of the workloads keep to iterative steps, so that long chains flow.
            let iterative = seed % 2 == 0;
            let (verb, expression) = match below(5) {
                0 | 1 => ("update", UPDATES[below(if iterative { 9 } else { UPDATES.len() })]),
                _ => ("query", QUERIES[below(if iterative { 8 } else { QUERIES.len() })]),
            };
            let place: &[&str] = if verb == "update" { &["--in-place"] } else { &[] };
            expected += &sandbox
                .run(&[&[verb, expression, "apart.xml", "--no-cache"], place].concat())
                .ok();
            steps.push((verb, expression));
        }
        sandbox.write("w.toml", workload("input = 'in.xml'\noutput = 'out.xml'", &steps));
        // The second run finds the partition that the first has stored.
        for size in ["1B", "90B", "90B", "1MB"] {
            let jobs = (1 + below(3)).to_string();
            let stdout = sandbox
                .run(&["run", "w.toml", "--part-size", size, "-j", &jobs, "--cache-dir", "cache"])
                .ok();
            assert_eq!(
                (&stdout, sandbox.read("out.xml")),
                (&expected, sandbox.read("apart.xml")),
                "seed {seed} at {size}: {steps:#?}"
            );
        }
    }
}

#[test]
fn equal_subexpressions_are_shared_and_change_no_result() {
    let steps = [
        ("query", "sum(for $r in //r where $r/@n mod 7 = 0 return $r/@n)"),
        ("query", "for $x in //r where $x/@n mod 7 = 0 where $x/@n < 30 return <x>{ $x/@n }</x>"),
        ("query", "count(/*/r[@n > 1990]/@n), count(//r)"),
        ("query", "/*/r[@n > 1990]/node()"),
        ("query", "(//r[10 idiv (@n - 40) < 0]/@n)[position() < 3]"),
        ("query", "exists(//r[10 idiv (@n - 40) < 0]/node())"),
        ("update", "for $r in //r where $r/@n mod 7 = 0 return delete node $r"),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(2000));
    sandbox.write("w.toml", workload("input = 'r.xml'\noutput = 'new.xml'", &steps));
    let plan = sandbox.run(&["explain", "w.toml"]).ok();
    for shared in
        ["1, 2, 7: //r where $r/@n mod 7 = 0\n", "3, 4: /*/r[@n > 1990]\n", "5, 6: //r[10 idiv"]
    {
        assert!(plan.contains(&format!("evaluated once for steps {shared}")), "{shared} in {plan}");
    }
    let apart = steps
        .map(|(verb, expression)| sandbox.run(&[verb, expression, "r.xml", "--no-cache"]).ok());
    for part_size in ["1KB", "1KB", "1MB"] {
        assert_eq!(
            sandbox.run(&["run", "w.toml", "--part-size", part_size]).ok(),
            apart[..6].concat()
        );
        assert_eq!(sandbox.read("new.xml"), apart[6]);
    }
}

#[test]
fn changes_that_go_nowhere_get_a_note() {
    let sandbox = Sandbox::new();
    for (top, has_note) in
        [("input = 'shop.xml'", true), ("input = 'shop.xml'\noutput = 'new.xml'", false)]
    {
        sandbox.write("w.toml", workload(top, &[("update", "delete node //name")]));
        assert_eq!(
            sandbox.run(&["run", "w.toml"]).ends(0, &[]).stderr.contains("not saved"),
            has_note
        );
    }
}
