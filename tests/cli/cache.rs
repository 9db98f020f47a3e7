//! Stored partitions: what they save, and that nothing stale or damaged is believed.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::PathBuf;

use serde_json::Value;

use crate::sandbox::{Outcome, Sandbox, records};

const LAST_TOOL: &str = "string(/shop/tools/tool[@n = 299])";

/// Two lists of 300 records, of about 12 KB each.
fn shop() -> String {
    let list = |name: &str| {
        (0..300)
            .map(|n| format!("<{name} n='{n}'><v>{name} {n}</v></{name}>\n"))
            .collect::<String>()
    };
    format!(
        "<?xml version='1.0'?>\n<shop>\n<books>\n{}</books>\n<tools>\n{}</tools>\n</shop>\n",
        list("book"),
        list("tool")
    )
}

fn stocked() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("shop.xml", shop());
    sandbox
}

/// Runs a command with parts of 1 KiB, and gives its figures too.
fn measured(sandbox: &Sandbox, arguments: &[&str]) -> (Outcome, Value) {
    let outcome = sandbox
        .run(&[arguments, &["--part-size", "1KiB", "--stats", "stats.json"]].concat())
        .ends(0, &[]);
    (outcome, serde_json::from_str(&sandbox.read("stats.json")).unwrap())
}

fn query(sandbox: &Sandbox, query: &str, input: &str) -> (String, Value) {
    let (outcome, stats) = measured(sandbox, &["query", query, input]);
    assert_eq!(outcome.stderr, "");
    (outcome.stdout, stats)
}

fn figure(stats: &Value, name: &str) -> u64 {
    stats[name].as_u64().unwrap()
}

fn stored_files(sandbox: &Sandbox) -> Vec<PathBuf> {
    let children = |folder: PathBuf| {
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
    };
    children(sandbox.cache()).flat_map(children).collect()
}

#[test]
fn a_second_run_reads_only_the_parts_that_can_match() {
    let sandbox = stocked();
    sandbox.run(&["update", "()", "shop.xml", "-o", "shop.xml.gz"]).ok();
    sandbox.run(&["cache", "clear"]).ok();
    for input in ["shop.xml", "shop.xml.gz"] {
        let (first, cold) = query(&sandbox, LAST_TOOL, input);
        let (second, warm) = query(&sandbox, LAST_TOOL, input);
        assert_eq!([first, second], ["tool 299\n"; 2]);
        assert_eq!((&cold["partition_reused"], figure(&cold, "parts_skipped")), (&false.into(), 0));
        assert_eq!(warm["partition_reused"], true);
        assert!(figure(&warm, "parts_skipped") >= 8, "{warm}");
        assert_eq!(
            figure(&warm, "parts"),
            figure(&warm, "parts_skipped") + figure(&warm, "parts_evaluated")
        );
        assert!(figure(&warm, "bytes_read") < figure(&cold, "bytes_read") * 2 / 3, "{warm}");
    }
}

#[test]
fn counts_of_plain_paths_read_nothing() {
    let sandbox = stocked();
    measured(&sandbox, &["check", "shop.xml"]);
    for (expression, count) in [
        ("count(//v)", 600),
        ("count(/shop/*/tool/@n)", 300),
        ("count(//*) + count(//@*)", 1803),
        ("count(//none)", 0),
    ] {
        let (result, stats) = query(&sandbox, expression, "shop.xml");
        assert_eq!(
            (result, figure(&stats, "bytes_read")),
            (format!("{count}\n"), 0),
            "{expression}"
        );
    }
}

#[test]
fn only_a_guide_stores_a_guide_and_a_second_reads_nothing() {
    let sandbox = Sandbox::new();
    let large = records(10_000);
    sandbox.write("in/a.xml", format!("<all>{large}</all>"));
    sandbox.write("in/b.xml", format!("<all>{large}<end at='1'/></all>"));
    query(&sandbox, "//end", "in");
    assert!(!stored_files(&sandbox).iter().any(|file| file.ends_with("dataguide")));
    measured(&sandbox, &["guide", "in"]);
    for input in ["in/a.xml", "in"] {
        let (outcome, stats) = measured(&sandbox, &["guide", "--json", input]);
        assert_eq!(outcome.ok(), sandbox.run(&["guide", "--json", input, "--no-cache"]).ok());
        assert_eq!(
            (figure(&stats, "bytes_read"), &stats["partition_reused"]),
            (0, &Value::Bool(true)),
            "{input}"
        );
    }
}

#[test]
fn nothing_is_stored_without_the_cache_or_of_one_part() {
    let sandbox = stocked();
    measured(&sandbox, &["check", "--no-cache", "shop.xml"]);
    sandbox.run(&["check", "shop.xml"]).ok();
    assert!(!sandbox.cache().exists());
}

#[test]
fn another_part_size_cuts_again_only_if_it_is_asked_for() {
    let sandbox = stocked();
    query(&sandbox, LAST_TOOL, "shop.xml");
    for (options, is_reused) in
        [(&[][..], true), (&["--part-size", "2KiB"], false), (&["--part-size", "2KiB"], true)]
    {
        sandbox.run(&[&["check", "shop.xml", "--stats", "stats.json"], options].concat()).ok();
        assert_eq!(
            serde_json::from_str::<Value>(&sandbox.read("stats.json")).unwrap()["partition_reused"],
            is_reused
        );
    }
}

#[test]
fn a_change_that_keeps_size_and_time_is_noticed() {
    let sandbox = stocked();
    let file = File::options().write(true).open(sandbox.path("shop.xml")).unwrap();
    let (modified, at) =
        (file.metadata().unwrap().modified().unwrap(), shop().find("<v>book 150</v>").unwrap());
    for (text, count) in
        [("<w>book 150</w>", "1\n"), ("<v>book 150</v>", "0\n"), ("<w>book 150</w>", "1\n")]
    {
        file.write_all_at(text.as_bytes(), at as u64).unwrap();
        file.set_modified(modified).unwrap();
        assert_eq!(query(&sandbox, "count(//w)", "shop.xml").0, count);
    }
    file.write_all_at(b"<x", at as u64).unwrap();
    sandbox.run(&["query", LAST_TOOL, "shop.xml"]).ends(3, &["does not match"]);
}

#[test]
fn a_change_to_the_dtd_or_to_the_options_is_noticed() {
    let sandbox = Sandbox::new();
    sandbox.write("shop.xml", shop().replace("<shop>", "<!DOCTYPE shop SYSTEM 'shop.dtd'><shop>"));
    assert_eq!(query(&sandbox, "count(//@new)", "shop.xml").0, "0\n");
    for (element, count) in [("book", "300\n"), ("shop", "1\n")] {
        sandbox.write("shop.dtd", format!("<!ATTLIST {element} new CDATA 'yes'>"));
        for _ in 0..2 {
            assert_eq!(query(&sandbox, "count(//@new)", "shop.xml").0, count);
        }
    }
    sandbox.write("other.dtd", "<!ATTLIST v new CDATA 'yes'>");
    assert_eq!(
        measured(&sandbox, &["query", "count(//@new)", "shop.xml", "--dtd", "other.dtd"]).0.stdout,
        "600\n"
    );

    sandbox.write(
        "shop.xml",
        shop().replace("<shop>", "<!DOCTYPE shop [<!ENTITY e SYSTEM 'e.txt'>]><shop>&e;"),
    );
    for (entity, count) in [("text", "0\n"), ("<w/>", "1\n")] {
        sandbox.write("e.txt", entity);
        assert_eq!(
            measured(&sandbox, &["query", "count(//w)", "shop.xml", "--external-entities"])
                .0
                .stdout,
            count
        );
    }
    sandbox.run(&["query", "count(//w)", "shop.xml"]).ends(3, &["--external-entities"]);
}

#[test]
fn an_update_copies_what_cannot_match_and_leaves_its_output_warm() {
    let sandbox = stocked();
    let update = "for $v in //tool[@n mod 100 = 0]/v return rename node $v as 'w'";
    let expected = sandbox.run(&["update", update, "shop.xml", "--no-cache"]).ok();
    measured(&sandbox, &["check", "shop.xml"]);
    for (target, output) in [(&["-o", "new.xml"][..], "new.xml"), (&["--in-place"], "shop.xml")] {
        let (_, stats) = measured(&sandbox, &[&["update", update, "shop.xml"], target].concat());
        assert!(figure(&stats, "parts_skipped") >= 8, "{stats}");
        assert_eq!(sandbox.read(output), expected);
        let (count, stats) = query(&sandbox, "count(//w)", output);
        assert_eq!((count.as_str(), figure(&stats, "bytes_read")), ("3\n", 0));
    }
}

#[test]
fn a_damaged_entry_is_rebuilt_with_a_note() {
    let sandbox = stocked();
    measured(&sandbox, &["guide", "shop.xml"]);
    let damages: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.clear(),
        |bytes| _ = bytes.pop(),
        |bytes| bytes[8] += 1,
        |bytes| bytes[30] ^= 1,
        |bytes| *bytes.iter_mut().nth_back(40).unwrap() ^= 1,
    ];
    for file in stored_files(&sandbox) {
        let command: &[&str] = if file.ends_with("dataguide") {
            &["guide", "shop.xml"]
        } else {
            &["query", LAST_TOOL, "shop.xml"]
        };
        let expected = sandbox.run(&[command, &["--no-cache"]].concat()).ok();
        for damage in damages {
            let mut bytes = fs::read(&file).unwrap();
            damage(&mut bytes);
            fs::write(&file, bytes).unwrap();
            assert_eq!(
                measured(&sandbox, command).0.ends(0, &["damaged", "rebuilt"]).stdout,
                expected
            );
            assert_eq!(measured(&sandbox, command).1["partition_reused"], true);
        }
    }
}

#[test]
fn a_cache_that_cannot_be_written_fails_no_run() {
    let (outcome, _) =
        measured(&stocked(), &["query", LAST_TOOL, "shop.xml", "--cache-dir", "shop.xml/cache"]);
    assert_eq!(outcome.ends(0, &["cannot write to the cache"]).stdout, "tool 299\n");
}

#[test]
fn processes_share_a_cache_that_only_its_owner_can_read() {
    let sandbox = stocked();
    let runs = ["1KiB", "2KiB", "1KiB", "500B"]
        .map(|size| sandbox.spawn(&["query", LAST_TOOL, "shop.xml", "--part-size", size]));
    for run in runs {
        let outcome = Outcome::from(run);
        assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str()), ("tool 299\n", ""));
    }
    let files = stored_files(&sandbox);
    assert_eq!(files.len(), 2);
    for path in files.iter().flat_map(|file| file.ancestors().take(3)) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
}

#[test]
fn entries_are_listed_cleared_and_evicted() {
    let sandbox = Sandbox::new();
    let listed = || {
        sandbox
            .run(&["cache", "list"])
            .ok()
            .lines()
            .map(|line| line.rsplit('/').next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    for name in ["a.xml", "b.xml", "c.xml"] {
        sandbox.write(name, shop());
    }
    for name in ["a.xml", "b.xml", "a.xml"] {
        measured(&sandbox, &["check", name]);
    }
    assert_eq!(listed(), ["a.xml", "b.xml"]);
    let two: u64 = stored_files(&sandbox).iter().map(|file| file.metadata().unwrap().len()).sum();
    sandbox
        .shell(&format!("XCLEAVE_CACHE_LIMIT={} xcleave check c.xml --part-size 1KiB", two + 100))
        .ok();
    assert_eq!(listed(), ["c.xml", "a.xml"]);
    assert!(sandbox.run(&["cache", "clear", "a.xml"]).ok().starts_with("removed 1 entry"));
    assert_eq!(listed(), ["c.xml"]);
    fs::create_dir(sandbox.cache().join("mine")).unwrap();
    sandbox.run(&["cache", "clear"]).ok();
    assert!(listed().is_empty() && sandbox.cache().join("mine").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_write_through_an_open_mapping_is_seen() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", format!("<r>{}</r>", "<a/>".repeat(500)));
    sandbox.write(
        "rename.c",
        r#"#include <fcntl.h>
        #include <stdlib.h>
        #include <sys/mman.h>
        int main(void) {
            char *text = mmap(0, 2000, PROT_WRITE, MAP_SHARED, open("a.xml", O_RDWR), 0);
            for (int record = 0; record < 3; record++) {
                text[4 + 400 * record] = 'b';
                if (system("xcleave query 'count(//b)' a.xml --part-size 100B")) return 1;
            }
        }"#,
    );
    assert_eq!(sandbox.shell("cc rename.c -o rename && ./rename").ok(), "1\n2\n3\n");
}
