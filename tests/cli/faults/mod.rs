//! Whatever happens during a run, each file is wholly old or wholly new, and the next run works and cleans up.

mod scenario;

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};

use rustix::process::{Pid, Signal, kill_process};
use scenario::{Scenario, differences, files, is_hidden, unfinished};

use crate::sandbox::{Outcome, Sandbox, records, wait_until};

const NONE: [PathBuf; 0] = [];
const WORKLOAD: &str = "input = 'in/a.xml'
in-place = true
step = [
    { update = 'delete node //r[@n mod 2 = 0]/v' },
    { query = 'for $r in //r order by $r/v descending return $r', output = 'sorted.xml' },
    { query = 'count(//v)', output = 'out/count.txt' },
]";

fn inputs(sandbox: &Sandbox) {
    sandbox.write("in/a.xml", records(200));
    sandbox.write("in/below/b.xml", records(100));
    sandbox.write("work.toml", WORKLOAD);
    sandbox.write("out/count.txt", "of an earlier run");
}

fn update() -> Scenario {
    Scenario::new("update|delete node //r[@n mod 3 = 0]|in/a.xml|--in-place", inputs)
}

fn update_of_a_folder() -> Scenario {
    Scenario::new("update|delete node //r[@n mod 3 = 0]|in|--in-place|--no-cache", inputs)
}

fn run() -> Scenario {
    Scenario::new("run|work.toml|--memory=16KB", inputs)
}

fn index() -> Scenario {
    Scenario::new("index|--pack|in/a.xml", inputs)
}

fn merge() -> Scenario {
    Scenario::new("merge|parts|-o|whole.xml", |sandbox| {
        let text = "words ".repeat(3000);
        sandbox.write("whole.xml", format!("<all>{}</all>", format!("<r>{text}</r>").repeat(24)));
        sandbox
            .shell("xcleave split whole.xml --records r --count 12 -o parts; echo old > whole.xml")
            .ok();
    })
}

/// The cache, in whatever state it is, gives the answer that the files give.
#[track_caller]
fn assert_cache_is_sound(sandbox: &Sandbox) {
    if sandbox.cache().exists() {
        let query = |flag| sandbox.run(&["query", "//r[v]/@n", "in", flag]).ok();
        assert_eq!(query("--quiet"), query("--no-cache"));
    }
}

fn survives_kills(scenario: Scenario, kills: usize) {
    let points = scenario.points(&scenario.sandbox_with_old_files(), "kill", kills);
    assert!(points.len() >= kills, "there are only {} points", points.len());
    let mut left_something = false;
    for point in points {
        let sandbox = scenario.sandbox_with_old_files();
        let killed = scenario.run(&sandbox, &[("FAULT", "kill"), ("FAULT_AT", &point)]);
        assert_eq!(killed.status.signal(), Some(Signal::KILL.as_raw()), "at {point}: {killed:?}");
        let (found, is_old) =
            (files(&sandbox.path("")), |path: &Path, content| scenario.old.get(path) == content);
        for path in differences(&found, &scenario.new).iter().filter(|path| !is_hidden(path)) {
            assert!(is_old(path, found.get(path)), "at {point}, {path:?} is neither old nor new");
        }
        left_something |=
            found.keys().any(|path| is_hidden(path)) || !unfinished(&sandbox).is_empty();

        // All the updates can be applied twice.
        scenario.run(&sandbox, &[]).ok();
        assert_eq!(differences(&files(&sandbox.path("")), &scenario.new), NONE, "at {point}");
        assert_eq!(unfinished(&sandbox), NONE, "at {point}");
        assert_cache_is_sound(&sandbox);
    }
    assert!(left_something, "no kill fell in the middle of anything");
}

#[test]
fn an_update_survives_kills() {
    survives_kills(update(), 40);
    survives_kills(update_of_a_folder(), 30);
}

#[test]
fn a_workload_survives_kills() {
    survives_kills(run(), 60);
}

#[test]
fn an_index_survives_kills() {
    survives_kills(index(), 30);
}

#[test]
fn a_merge_survives_kills() {
    survives_kills(merge(), 40);
}

#[test]
fn a_full_disk_is_reported_and_leaves_all_old_or_all_new() {
    for scenario in [update(), update_of_a_folder(), run(), index(), merge()] {
        for point in scenario.points(&scenario.sandbox_with_old_files(), "full", 10) {
            let sandbox = scenario.sandbox_with_old_files();
            let outcome = scenario.run(&sandbox, &[("FAULT", "full"), ("FAULT_AT", &point)]);
            let context = format!("{} at {point}: {outcome:?}", scenario.command);
            // A run can do without its cache, unless storing is all that it does.
            let is_done = outcome.status.success() && scenario.old != scenario.new;
            assert!(is_done || outcome.status.code() == Some(4), "{context}");
            assert!(is_done || outcome.stderr.to_lowercase().contains("space"), "{context}");
            let expected = if is_done { &scenario.new } else { &scenario.old };
            assert_eq!(differences(&files(&sandbox.path("")), expected), NONE, "{context}");
            assert_eq!(unfinished(&sandbox), NONE, "{context}");
            assert_cache_is_sound(&sandbox);
        }
    }
}

#[test]
fn a_failed_sync_close_or_rename_of_any_output_leaves_all_old() {
    let workload = Scenario::new("run|work.toml|--no-cache", inputs);
    let split = Scenario::new("split|in/a.xml|-o|out|--records=r|--no-cache", inputs);
    for (scenario, outputs) in [(update_of_a_folder(), 2), (workload, 3), (split, 8), (merge(), 1)]
    {
        for fault in ["sync", "close", "rename"] {
            let points = scenario.points(&scenario.sandbox_with_old_files(), fault, 10);
            assert_eq!(points.len(), outputs, "{fault} in {}", scenario.command);
            for point in points {
                let sandbox = scenario.sandbox_with_old_files();
                scenario
                    .run(&sandbox, &[("FAULT", fault), ("FAULT_AT", &point)])
                    .ends(4, &["Input/output error"]);
                let changed = differences(&files(&sandbox.path("")), &scenario.old);
                assert_eq!(changed, NONE, "{fault} {point} in {}", scenario.command);
            }
        }
    }
}

#[test]
fn figures_that_fail_after_the_commit_do_not_fail_the_run() {
    let scenario = Scenario::new(
        "update|delete node //v|in/a.xml|--in-place|--no-cache|--stats=s.json",
        inputs,
    );
    let sandbox = scenario.sandbox_with_old_files();
    scenario
        .run(&sandbox, &[("FAULT", "sync"), ("FAULT_AT", "2")])
        .ends(0, &["note: cannot write", "s.json"]);
    assert_eq!(differences(&files(&sandbox.path("")), &scenario.new), [Path::new("s.json")]);
}

#[test]
fn a_file_that_is_truncated_during_the_run_gives_an_error_or_the_whole_result() {
    let whole = records(200);
    let half = &whole[..whole.find("<r n='100'>").unwrap()];
    for (command, warm_up) in [
        ("update|delete node //r[@n = 150]|in/a.xml|--in-place", ":"),
        ("update|delete node //r[@n = 150]|in/a.xml|--in-place|--recover", ":"),
        (
            "update|delete node /all/@absent|in/a.xml|-o|copy.xml",
            "xcleave index in/a.xml --part-size=1KB",
        ),
        ("query|//v|in/a.xml|-o|values.txt", ":"),
        ("query|//v|in/a.xml|-o|values.txt", "xcleave index in/a.xml --part-size=1KB"),
        ("run|work.toml", ":"),
    ] {
        let scenario = Scenario::new(command, inputs);
        let sandbox_with_old_files = || {
            let sandbox = scenario.sandbox_with_old_files();
            sandbox.shell(warm_up).ok();
            sandbox
        };
        let mut refusals = 0;
        for point in scenario.points(&sandbox_with_old_files(), "truncate", 6) {
            let (sandbox, length) = (sandbox_with_old_files(), half.len().to_string());
            let fault = [
                ("FAULT", "truncate"),
                ("FAULT_AT", &point),
                ("FAULT_FILE", "in/a.xml"),
                ("FAULT_LENGTH", &length),
            ];
            let outcome = scenario.run(&sandbox, &fault);
            let context = format!("{command} at {point}: {outcome:?}");
            let mut expected =
                if outcome.status.success() { &scenario.new } else { &scenario.old }.clone();
            expected.get_mut(Path::new("in/a.xml")).unwrap().as_mut().unwrap().truncate(half.len());
            assert_eq!(differences(&files(&sandbox.path("")), &expected), NONE, "{context}");
            if !outcome.status.success() {
                assert!(
                    matches!(outcome.status.code(), Some(3 | 4))
                        && outcome.stderr.contains("a.xml"),
                    "{context}"
                );
                refusals += 1;
            }
            sandbox.run(&["query", "count(//r)", "in/a.xml"]).ends(3, &["a.xml"]);
        }
        assert!(refusals > 0, "{command}");
    }
}

#[test]
fn an_update_onto_its_input_does_not_undo_a_save_that_came_before_it_began_to_write() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", "<all/>");
    // The update opens its input, and then waits for the pipe. So the save comes between that and its first write.
    let outcome = sandbox.shell(
        "mkfifo pause
        (exec 3> pause; echo '<saved/>' > b.xml; mv b.xml a.xml; echo text >&3) &
        xcleave update 'insert node unparsed-text(\"pause\") into /all' a.xml -o ./a.xml",
    );
    outcome.ends(4, &["a.xml", "changed"]);
    assert_eq!(sandbox.read("a.xml"), "<saved/>\n");
}

#[test]
fn of_updates_at_once_each_is_applied_or_refused() {
    const INSERT: &str = "insert node <new/> into /all";
    let sandbox = Sandbox::new();
    sandbox.write("in/a.xml", records(1000));
    sandbox.write(
        "work.toml",
        format!("input = 'in/a.xml'\nin-place = true\n[[step]]\nupdate = '{INSERT}'"),
    );
    sandbox.write(
        "onto.toml",
        format!("input = 'in/a.xml'\noutput = 'in/a.xml'\n[[step]]\nupdate = '{INSERT}'"),
    );
    let ways: [&[&str]; 5] = [
        &["update", INSERT, "in/a.xml", "--in-place"],
        &["update", INSERT, "in", "--in-place"],
        &["update", INSERT, "in/a.xml", "-o", "in/a.xml"],
        &["run", "work.toml"],
        &["run", "onto.toml"],
    ];
    let mut applied = 0;
    for (first, second) in
        (0..ways.len()).flat_map(|first| (0..=first).map(move |second| (first, second)))
    {
        for child in [first, second].map(|way| sandbox.spawn(ways[way])) {
            match Outcome::from(child) {
                outcome if outcome.status.success() => applied += 1,
                outcome => drop(outcome.ends(4, &["a.xml", "changed"])),
            }
        }
        assert_eq!(
            sandbox.read("in/a.xml").matches("<new/>").count(),
            applied,
            "{:?} with {:?}",
            ways[first],
            ways[second]
        );
    }
    assert!(applied >= 15, "of each pair, one must get through");
    assert_eq!(sandbox.list("in"), ["a.xml"]);
}

#[test]
fn the_next_watch_removes_the_folder_of_a_killed_one() {
    let sandbox = Sandbox::new();
    sandbox.write("out/keep", "");
    let watch = ["watch", "count(//item)", "shop.xml", "-o", "out/count.txt"];
    let child = sandbox.spawn(&watch);
    wait_until(|| sandbox.path("out/count.txt").exists());
    kill_process(Pid::from_child(&child), Signal::KILL).unwrap();
    drop(Outcome::from(child));
    assert_eq!(sandbox.list(".").len(), 3);
    sandbox.run(&[&watch[..], &["--max-runs=1"]].concat()).ok();
    assert_eq!(sandbox.list("."), ["out", "shop.xml"]);
}
