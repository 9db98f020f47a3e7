//! `advise`.

use serde_json::{Value, json};

use crate::indexes::{figure, people, run, size, stored};
use crate::sandbox::Sandbox;

const LOOKUPS: &[&str] = &["/all/p[@id = 'p123']/name", "/all/p[name = 'Name 700']"];
const ANALYSIS: &[&str] = &["sum(/all/p/@n)", "distinct-values(//colour)"];

fn workload(input: &str, queries: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", people(3000));
    let step = |text: &&str| {
        format!(
            "[[step]]\n{} = \"{text}\"\n",
            if text.starts_with("delete") { "update" } else { "query" }
        )
    };
    sandbox.write(
        "w.toml",
        format!("input = '{input}'\n{}", queries.iter().map(step).collect::<String>()),
    );
    sandbox
}

/// Parts of this size are worth packing.
fn command(sandbox: &Sandbox, arguments: &[&str]) -> String {
    sandbox
        .run(&[arguments, &["w.toml", "--part-size", "32KiB", "--stats", "stats.json"]].concat())
        .ok()
}

fn advice(sandbox: &Sandbox, options: &[&str]) -> Value {
    serde_json::from_str(&command(sandbox, &[&["advise", "--json"], options].concat())).unwrap()
}

fn way<'a>(advice: &'a Value, step: usize, name: &str) -> &'a Value {
    advice["steps"][step]["ways"].as_array().unwrap().iter().find(|way| way["way"] == name).unwrap()
}

#[track_caller]
fn assert_near(estimate: &Value, actual: u64) {
    let estimate = estimate.as_u64().unwrap();
    assert!(estimate <= 2 * actual && actual <= 2 * estimate, "{estimate} is far from {actual}");
}

#[test]
fn look_ups_get_an_index_and_analysis_gets_columns() {
    for (queries, medium, name, paths) in [
        (LOOKUPS, "index", "index", json!(["/all/p/@id", "/all/p/name"])),
        (ANALYSIS, "pack", "packed", json!(["/all/p/@n", "//colour"])),
    ] {
        let sandbox = workload("all.xml", queries);
        let first = advice(&sandbox, &[]);
        assert_eq!(first[medium]["paths"], paths, "{first:#}");
        assert_eq!(
            (&way(&first, 0, name)["best"], &way(&first, 0, name)["lacks"]),
            (&json!(true), &json!([paths[0]]))
        );
        assert!(stored(&sandbox.cache(), medium).is_empty());
        let (expected, before) = (command(&sandbox, &["run"]), figure(&sandbox, "bytes_read"));
        assert_near(&way(&first, 0, "partition")["bytes"], before);

        assert!(command(&sandbox, &["advise", "--apply"]).contains("built: "));
        assert_near(&first[medium]["bytes"], size(&stored(&sandbox.cache(), medium)));
        assert_eq!(command(&sandbox, &["run"]), expected);
        assert!(figure(&sandbox, "bytes_read") * 5 < before);
        let second = advice(&sandbox, &[]);
        assert!(second[medium].is_null() && way(&second, 1, name)["lacks"].is_null(), "{second:#}");
    }
}

#[test]
fn the_budget_is_kept() {
    let sandbox = workload("all.xml", LOOKUPS);
    let needed = advice(&sandbox, &[])["index"]["bytes"].as_u64().unwrap();
    assert_eq!(advice(&sandbox, &["--budget", "1GB"])["limited_by_budget"], false);
    let tight = advice(&sandbox, &["--budget", &(needed - 1).to_string()]);
    assert!(tight["index"].is_null() && tight["limited_by_budget"] == true, "{tight:#}");
    assert!(
        command(&sandbox, &["advise", "--budget", "10B", "--apply"])
            .contains("does not fit the budget of 10 B")
    );
    assert!(
        stored(&sandbox.cache(), "index").is_empty() && stored(&sandbox.cache(), "pack").is_empty()
    );
}

#[test]
fn what_is_stored_counts_and_stays() {
    let sandbox = workload("all.xml", LOOKUPS);
    sandbox.run(&["index", "all.xml", "--part-size", "32KiB", "--paths", "//@id", "//note"]).ok();
    let advice = advice(&sandbox, &["--apply"]);
    assert!(way(&advice, 0, "index")["lacks"].is_null());
    assert_eq!(advice["index"]["paths"], json!(["/all/p/name"]));
    let query = "//p[xcleave:has-word(note, 'w5') or name = 'Name 6']";
    sandbox.run(&["query", query, "all.xml", "--stats", "stats.json"]).ok();
    assert_eq!(figure(&sandbox, "parts_evaluated"), 1);
}

#[test]
fn steps_that_nothing_stored_can_serve_say_so() {
    let sandbox = workload(
        "all.xml",
        &["count(//p)", "1 + 1", "delete node //p[@id = 'p7']", "//p[@id = 'p8']"],
    );
    let text = command(&sandbox, &["advise"]);
    for remark in
        ["counts in the partition", "reads no node", "also copies", "reads what step 3 makes"]
    {
        assert!(text.contains(remark), "{text}");
    }
    assert!(text.contains("recommended: a lup index") && !text.contains("packed"), "{text}");
    assert_eq!(sandbox.read("all.xml"), people(3000));
}

#[test]
fn a_folder_gets_an_index() {
    let sandbox = workload("in", &["/all[@id = 'f7']/p[1]"]);
    for file in 0..150 {
        sandbox.write(
            &format!("in/{file}.xml"),
            people(20).replace("<all>", &format!("<all id='f{file}'>")),
        );
    }
    let advice = advice(&sandbox, &["--apply"]);
    assert_eq!(advice["index"]["paths"], json!(["/all/@id"]));
    assert_near(&advice["index"]["bytes"], size(&stored(&sandbox.cache(), "index")));
    command(&sandbox, &["run"]);
    assert_eq!(figure(&sandbox, "parts_evaluated"), 1);
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = workload("all.xml", &["//p["]);
    run(&sandbox, &["advise", "w.toml"]).ends(1, &["step 1", "XPST0003"]);
    run(&sandbox, &["advise", "w.toml", "--no-cache"]).ends(2, &["no cache"]);
    run(&sandbox, &["advise", "w.toml", "--budget", "lots"]).ends(2, &["--budget"]);
    run(&sandbox, &["advise", "none.toml"]).ends(4, &["none.toml"]);
    run(&workload("gone.xml", LOOKUPS), &["advise", "w.toml"]).ends(4, &["gone.xml"]);
}
