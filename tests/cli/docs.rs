//! Runs the commands, and follows the links, in the READMEs, the manual and the pages on internals.
//!
//! The `sh` blocks of a page run in order in one folder, which starts with a copy of `examples/`. A `text` block right
//! after one is its output, in which a line `…` stands for any lines. A block marked `file=NAME` is written to that file.
//! A block marked `needs=s3` or `needs=spark` is run by the tests in `spark/tests/`, which start those services.
//! The commands of a block marked `needs=checkout` build or test xcleave, which is the job of `.ci/run`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::sandbox::Sandbox;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

struct Block<'a> {
    /// The language, and then the marks.
    words: Vec<&'a str>,
    content: String,
    line: usize,
    /// Whether only blank lines lie between it and the block before.
    follows: bool,
}

impl Block<'_> {
    fn is(&self, language: &str) -> bool {
        self.words.first() == Some(&language)
    }

    fn mark(&self, name: &str) -> Option<&str> {
        self.words.iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
    }
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut follows, mut lines) = (Vec::new(), false, (1..).zip(page.lines()));
    while let Some((line, text)) = lines.next() {
        let Some((indent, words)) =
            text.split_once("```").filter(|(before, _)| before.trim().is_empty())
        else {
            follows &= text.trim().is_empty();
            continue;
        };
        let content = lines.by_ref().map(|(_, text)| text.strip_prefix(indent).unwrap_or(text));
        let content =
            content.take_while(|text| *text != "```").flat_map(|text| [text, "\n"]).collect();
        blocks.push(Block { words: words.split_whitespace().collect(), content, line, follows });
        follows = true;
    }
    blocks
}

fn in_folder(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(Path::new(ROOT).join(folder))
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
}

fn pages() -> Vec<PathBuf> {
    let files = ["", "docs", "docs/internals", "bench", "examples", "fuzz", "spark"]
        .into_iter()
        .flat_map(in_folder);
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn is_shown_by(output: &[&str], shown: &[&str]) -> bool {
    match shown {
        [] => output.is_empty(),
        ["…", rest @ ..] => {
            (0..=output.len()).any(|skipped| is_shown_by(&output[skipped..], rest))
        }
        [line, rest @ ..] => output.first() == Some(line) && is_shown_by(&output[1..], rest),
    }
}

/// Gives the number of blocks that ran.
fn run_page(blocks: &[Block<'_>]) -> Result<usize, String> {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    sandbox.shell(&format!("rm shop.xml; cp -R '{ROOT}/examples' .")).ok();
    for (index, block) in blocks.iter().enumerate() {
        if let Some(name) = block.mark("file") {
            sandbox.write(name, &block.content);
        } else if block.is("sh") && block.mark("needs").is_none() {
            let outcome = sandbox.shell(&block.content);
            let shown = blocks.get(index + 1).filter(|next| next.follows && next.words == ["text"]);
            let output: Vec<_> = outcome.stdout.lines().map(str::trim_end).collect();
            let is_as_shown = shown
                .is_none_or(|shown| is_shown_by(&output, &Vec::from_iter(shown.content.lines())));
            if !outcome.status.success() || !is_as_shown {
                let start = output[..output.len().min(40)].join("\n");
                return Err(format!(
                    "{}: {}\n{start}\n{}",
                    block.line, outcome.status, outcome.stderr
                ));
            }
            count += 1;
        }
    }
    Ok(count)
}

#[test]
fn every_command_runs_and_prints_what_is_shown() {
    let (mut count, mut failures) = (0, Vec::new());
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        match run_page(&blocks(&page)) {
            Ok(ran) => count += ran,
            Err(failure) => failures.push(format!("{}:{failure}", path.display())),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(count > 0);
}

#[test]
fn no_command_stands_where_it_would_not_be_run() {
    for path in pages() {
        for block in blocks(&fs::read_to_string(&path).unwrap()) {
            // A synopsis has brackets.
            let has_commands = !block.content.contains(" [-")
                && block
                    .content
                    .lines()
                    .any(|line| line.trim_start_matches("$ ").starts_with("xcleave "));
            let is_known = block
                .mark("needs")
                .is_none_or(|needed| ["s3", "spark", "checkout"].contains(&needed));
            assert!(
                is_known && (block.is("sh") || !has_commands),
                "{}:{}",
                path.display(),
                block.line
            );
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        heading
            .trim()
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let mut broken = Vec::new();
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        // The odd pieces are code.
        let links = page.split('`').step_by(2).flat_map(|prose| prose.split("](").skip(1));
        for link in links
            .filter_map(|rest| Some(rest.split_once(')')?.0))
            .filter(|link| !link.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = |page: String| {
                page.lines().any(|line| {
                    line.starts_with('#') && anchor(line.trim_start_matches('#')) == heading
                })
            };
            if !target.exists()
                || !(heading.is_empty() || fs::read_to_string(&target).is_ok_and(has_heading))
            {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
