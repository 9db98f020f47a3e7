//! The help, the manual page, the completions and the reference.

use crate::sandbox::Sandbox;

const REFERENCE: &str = include_str!("../../docs/cli.md");

/// The help of a command, and those of all the commands that it lists.
fn helps(sandbox: &Sandbox, command: &[&str]) -> Vec<String> {
    let help = sandbox.run(&[command, &["--help"]].concat()).ok();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let below = listed
        .filter(|name| *name != "help")
        .flat_map(|name| helps(sandbox, &[command, &[name]].concat()));
    [help.clone()].into_iter().chain(below).collect()
}

#[test]
#[cfg(unix)]
fn every_help_ends_with_examples_that_run() {
    let sandbox = Sandbox::new();
    sandbox.write("nightly.toml", "input = 'auction.xml'\n[[step]]\nquery = 'count(//item)'");
    let helps = helps(&sandbox, &[]);
    assert!(helps.len() > 15);
    for help in helps {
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
    for help in helps(&sandbox, &[]) {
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

#[test]
fn commands_that_are_quiet_anyway_accept_the_flag() {
    let sandbox = Sandbox::new();
    for command in [
        "generate --size 1KB -q",
        "cache list -q",
        "cache --quiet clear",
        "completions zsh -q",
        "man -q",
    ] {
        sandbox.run(&Vec::from_iter(command.split(' '))).ok();
    }
}
