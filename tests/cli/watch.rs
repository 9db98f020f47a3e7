//! `watch`.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr};

use serde_json::Value;

use crate::sandbox::{Sandbox, records, wait_until};
use crate::workload::{QUERIES, random, workload};

/// A watch under way, which is killed if the test fails.
pub struct Watcher<'a> {
    sandbox: &'a Sandbox,
    child: Child,
    messages: Lines<BufReader<ChildStderr>>,
}

impl<'a> Watcher<'a> {
    fn start(sandbox: &'a Sandbox, arguments: &[&str]) -> Self {
        Self::with(sandbox, &[&["--no-cache", "--part-size", "200B"], arguments].concat())
    }

    pub fn with(sandbox: &'a Sandbox, arguments: &[&str]) -> Self {
        let mut child = sandbox.spawn(&[&["watch", "--stats", "s.json"], arguments].concat());
        Self { sandbox, messages: BufReader::new(child.stderr.take().unwrap()).lines(), child }
    }

    /// What it says up to the end of its next run.
    fn next_run(&mut self) -> String {
        let mut said = String::new();
        while !said.contains("done in") && !said.contains("waiting for a change") {
            said +=
                &self.messages.next().unwrap_or_else(|| panic!("it ended after: {said}")).unwrap();
        }
        said
    }

    /// The parts that its next run evaluates.
    #[track_caller]
    pub fn succeeds(&mut self) -> u64 {
        let said = self.next_run();
        assert!(said.contains("done in"), "{said}");
        serde_json::from_str::<Value>(&self.sandbox.read("s.json")).unwrap()["parts_evaluated"]
            .as_u64()
            .unwrap()
    }

    pub fn save(&self, name: &str, content: &str) {
        self.sandbox.write("saved.tmp", content);
        std::fs::rename(self.sandbox.path("saved.tmp"), self.sandbox.path(name)).unwrap();
    }

    pub fn ends(mut self) {
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn one_record_costs_at_most_three_parts() {
    let header = "let $unit := string(/all/@unit) return //r/concat(@n, $unit)";
    for query in QUERIES[..8].iter().filter(|query| !query.contains("subsequence")).chain([&header])
    {
        let (sandbox, mut document) =
            (Sandbox::new(), records(300).replace("<all>", "<all unit='kg'>"));
        sandbox.write("r.xml", &document);
        let mut watcher =
            Watcher::start(&sandbox, &[query, "r.xml", "-o", "out.txt", "--max-runs", "4"]);
        assert!(watcher.succeeds() > 20);
        for (old, new) in [
            ("value 150<", "VALUE 150<"),
            ("<r n='20'>", "<r n='7000'><v>inserted</v></r><r n='20'>"),
            ("</all>", "<r n='14'/></all>"),
        ] {
            document = document.replace(old, new);
            watcher.save("r.xml", &document);
            let evaluated = watcher.succeeds();
            assert!(evaluated <= 3, "{query} evaluated {evaluated} parts for {new}");
            assert_eq!(
                sandbox.read("out.txt"),
                sandbox.run(&["query", "--no-cache", query, "r.xml"]).ok(),
                "{query}"
            );
        }
        watcher.ends();
        assert_eq!(sandbox.list(""), ["out.txt", "r.xml", "s.json", "shop.xml"]);
    }
}

#[test]
fn stored_totals_do_not_make_the_first_edit_dear() {
    for storing in [&["query", "count(//r[v])"][..], &["index", "--pack"], &["index"]] {
        for (query, expected) in [("count(//r)", "301\n"), ("max(//r/@n)", "7000\n")] {
            let (sandbox, input) = (Sandbox::new(), ["r.xml", "--part-size", "200B"]);
            sandbox.write("r.xml", records(300));
            sandbox.run(&[storing, &input].concat()).ok();
            let mut watcher =
                Watcher::with(&sandbox, &[&[query, "-o", "out"][..], &input].concat());
            watcher.succeeds();
            watcher.save("r.xml", &records(300).replace("</all>", "<r n='7000'/></all>"));
            let evaluated = watcher.succeeds();
            assert!(evaluated <= 3, "{query} evaluated {evaluated} parts after {storing:?}");
            assert_eq!(sandbox.read("out"), expected);
        }
    }
}

#[test]
fn any_edits_give_what_a_fresh_run_gives() {
    let (sandbox, mut below) = (Sandbox::new(), random(6));
    let mut lines: Vec<String> = records(80).lines().map(String::from).collect();
    let steps: Vec<_> = QUERIES
        .iter()
        .enumerate()
        .map(|(number, query)| format!("{query}'''\noutput = '''{number}.txt"))
        .collect();
    sandbox.write("r.xml", lines.join("\n"));
    sandbox.write(
        "w.toml",
        workload(
            "input = 'r.xml'",
            &steps.iter().map(|step| ("query", step.as_str())).collect::<Vec<_>>(),
        ),
    );
    let mut watcher = Watcher::start(&sandbox, &["--workload", "w.toml", "--memory", "8MB"]);
    for round in 0..10 {
        watcher.succeeds();
        for (number, query) in QUERIES.iter().enumerate() {
            assert_eq!(
                sandbox.read(&format!("{number}.txt")),
                sandbox.run(&["query", "--no-cache", query, "r.xml"]).ok(),
                "{query} in round {round}"
            );
        }
        let (at, other) = (1 + below(lines.len() - 22), 1 + below(lines.len() - 2));
        match below(4) {
            0 => drop(lines.remove(at)),
            1 => lines.insert(at, format!("<r n='{other}'><v>round {round}</v></r>")),
            2 => lines[at] = lines[at].replace("value", "VALUE"),
            _ => drop(lines.splice(other..other, lines[at..at + 20].to_vec())),
        }
        watcher.save("r.xml", &lines.join("\n"));
    }
}

#[test]
fn it_outlives_broken_files_and_keeps_the_last_good_output() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", records(100));
    sandbox.write("q.xq", "count(//r)");
    let mut watcher =
        Watcher::start(&sandbox, &["-f", "q.xq", "r.xml", "-o", "out.txt", "--max-runs", "3"]);
    watcher.succeeds();
    watcher.save("r.xml", &records(101)[..1500]);
    assert!(watcher.next_run().contains("truncated"));
    std::fs::remove_file(sandbox.path("r.xml")).unwrap();
    assert!(watcher.next_run().contains("cannot read r.xml"));
    assert_eq!(sandbox.read("out.txt"), "100\n");
    watcher.save("r.xml", &records(101));
    assert!(watcher.succeeds() <= 3);
    watcher.save("q.xq", "count(");
    assert!(watcher.next_run().contains("XPST0003"));
    assert_eq!(sandbox.read("out.txt"), "101\n");
    watcher.save("q.xq", "count(//r[@n < 5])");
    watcher.succeeds();
    assert_eq!(sandbox.read("out.txt"), "5\n");
    watcher.ends();
}

#[test]
fn a_folder_is_watched_for_files_that_come_change_and_go() {
    let sandbox = Sandbox::new();
    ["in/b.xml", "in/deep/c.xml"].iter().for_each(|name| sandbox.write(name, records(50)));
    let mut watcher =
        Watcher::start(&sandbox, &["count(//r)", "in", "-o", "in/out.txt", "--max-runs", "4"]);
    watcher.succeeds();
    watcher.save("in/a.xml", &records(2));
    assert_eq!((watcher.succeeds(), sandbox.read("in/out.txt").trim()), (1, "102"));
    watcher.save("in/deep/c.xml", &records(1));
    assert_eq!((watcher.succeeds(), sandbox.read("in/out.txt").trim()), (1, "53"));
    std::fs::remove_file(sandbox.path("in/b.xml")).unwrap();
    assert_eq!((watcher.succeeds(), sandbox.read("in/out.txt").trim()), (0, "3"));
    watcher.ends();
}

#[test]
fn all_that_a_run_reads_is_watched() {
    let sandbox = Sandbox::new();
    let module =
        |body: &str| format!("module namespace m = 'urn:m'; declare function m:f() {{ {body} }};");
    sandbox.write("m.xq", module("1"));
    sandbox.write("r.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&n;</r>");
    sandbox.write("r.dtd", "<!ENTITY n '1'>");
    ["d.xml", "in/a.xml"].iter().for_each(|name| sandbox.write(name, "<r>1</r>"));
    let query = "import module namespace m = 'urn:m' at 'm.xq'; concat(m:f(), /r, doc('d.xml'), count(collection('in')))";
    let mut watcher = Watcher::start(&sandbox, &[query, "r.xml", "-o", "out.txt"]);
    watcher.succeeds();
    watcher.save("m.xq", &module("("));
    assert!(watcher.next_run().contains("XPST0003"));
    for (name, content, expected) in [
        ("m.xq", &*module("2"), "2111\n"),
        ("r.dtd", "<!ENTITY n '2'>", "2211\n"),
        ("d.xml", "<r>2</r>", "2221\n"),
        ("in/b.xml", "<r/>", "2222\n"),
    ] {
        watcher.save(name, content);
        wait_until(|| sandbox.read("out.txt") == expected);
    }
}

#[test]
fn its_own_writes_do_not_set_it_off() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", "<all/>");
    let inserting = |name: &str| {
        workload(
            "input = 'r.xml'\nin-place = true",
            &[("update", &format!("insert node <{name}/> into /all"))],
        )
    };
    sandbox.write("w.toml", inserting("a"));
    let mut watcher = Watcher::start(&sandbox, &["--workload", "w.toml", "--max-runs", "2"]);
    watcher.succeeds();
    // Longer than it takes to poll.
    std::thread::sleep(std::time::Duration::from_millis(600));
    watcher.save("w.toml", &inserting("b"));
    watcher.succeeds();
    watcher.ends();
    assert_eq!(sandbox.read("r.xml"), "<all><a/><b/></all>");
}

#[test]
fn an_update_rewrites_its_output() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["watch", "delete node /shop/node()", "shop.xml", "-o", "new.xml", "--max-runs", "1"])
        .ok();
    assert_eq!(sandbox.read("new.xml"), "<shop></shop>\n");
}

#[test]
fn what_cannot_be_watched_is_refused() {
    let sandbox = Sandbox::new();
    for (arguments, fragment) in [
        (&["1", "shop.xml"][..], "--output"),
        (&["1", "-o", "o"], "nothing to watch"),
        (&["1", "-", "-o", "o"], "standard input"),
        (&["1", "shop.xml", "-o", "./shop.xml"], "one of the files"),
        (&["--workload", "w.toml", "-o", "o"], "cannot be used with"),
    ] {
        sandbox.run(&[&["watch"], arguments].concat()).ends(2, &[fragment]);
    }
}
