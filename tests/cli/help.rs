//! The help, the manual page, the completions and the reference.

use crate::sandbox::Sandbox;

const COMMANDS: [&str; 15] = [
    "query",
    "update",
    "explain",
    "index",
    "guide",
    "export",
    "split",
    "merge",
    "check",
    "run",
    "watch",
    "cache",
    "generate",
    "completions",
    "man",
];
const REFERENCE: &str = include_str!("../../docs/cli.md");

#[test]
#[cfg(unix)]
fn every_help_ends_with_examples_that_run() {
    let sandbox = Sandbox::new();
    sandbox.write("nightly.toml", "input = 'auction.xml'\n[[step]]\nquery = 'count(//item)'");
    let helps = [vec!["--help"]].into_iter().chain(COMMANDS.map(|command| vec![command, "--help"]));
    for arguments in helps {
        let help = sandbox.run(&arguments).ok();
        let (_, examples) = help.rsplit_once("Examples:\n").unwrap();
        assert!(examples.lines().all(|line| line.starts_with("  xcleave ")), "{examples}");
        sandbox.shell(examples).ok();
    }
}

#[test]
fn every_option_is_in_the_manual_the_completions_and_the_reference() {
    let sandbox = Sandbox::new();
    let manual = sandbox.run(&["man"]).ok().replace("\\-", "-");
    let script = sandbox.run(&["completions", "bash"]).ok();
    for command in COMMANDS {
        let help = sandbox.run(&[command, "--help"]).ok();
        for option in help
            .split(|c: char| !c.is_ascii_lowercase() && c != '-')
            .filter(|word| word.starts_with("--"))
        {
            assert!(
                [&manual, &script, REFERENCE].iter().all(|text| text.contains(option)),
                "{option}"
            );
        }
    }
}
