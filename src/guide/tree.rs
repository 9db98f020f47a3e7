//! The DataGuide as an indented table.

use std::io::{self, Write};

use xcleave_dataguide::{DataGuide, PathId, PathKind};

use super::{Coverage, percent, samples, shown, step, type_name};

/// Deeper paths show their depth as a number.
const MOST_INDENTED: usize = 24;
/// Longer names push the rest of their line aside.
const WIDEST_NAME: usize = 48;
/// Samples are added to a line while they are shorter than this in all.
const SAMPLES_WIDTH: usize = 48;

pub fn write(guide: &DataGuide, out: &mut dyn Write) -> io::Result<()> {
    let widest = shown(guide).map(|id| label(guide, id).chars().count()).max();
    let width = widest.unwrap_or(0).clamp(4, WIDEST_NAME);
    let digits = shown(guide).map(|id| guide[id].count).max().unwrap_or(0).to_string().len().max(5);
    writeln!(out, "{:width$}  {:>digits$}   bytes  type      samples", "path", "count")?;
    let total = guide.bytes();
    for id in shown(guide) {
        let (path, value_type) = (&guide[id], type_name(guide, id).unwrap_or(""));
        let share = percent(path.bytes, total, 0.1);
        let (label, count, samples) = (label(guide, id), path.count, sample_list(guide, id));
        let line =
            format!("{label:width$}  {count:digits$}  {share:5.1}%  {value_type:8}  {samples}");
        writeln!(out, "{}", line.trim_end())?;
    }
    writeln!(out, "\n? is missing from some parents, + repeats in some, * does both.")?;
    for (prefix, uri) in guide.namespaces() {
        let colon = if prefix.is_empty() { "" } else { ":" };
        writeln!(out, "Namespace: xmlns{colon}{prefix}={}", quoted(uri))?;
    }
    let records = guide.likely_records();
    match records.find(guide).as_slice() {
        [] => Ok(()),
        found => writeln!(out, "Likely records: {records} ({})", Coverage::of(guide, found)),
    }
}

fn label(guide: &DataGuide, id: PathId) -> String {
    let (path, depth) = (&guide[id], guide[id].depth as usize - 1);
    let occurrence = match (guide.is_optional(id), path.repeats()) {
        (false, false) => "",
        (true, false) => "?",
        (false, true) => "+",
        (true, true) => "*",
    };
    let level = if depth > MOST_INDENTED { format!("({depth}) ") } else { String::new() };
    // Without a prefix, nothing else would show that an element is in another namespace than its parent.
    let parent = &guide[path.parent].name;
    let is_moved = path.kind == PathKind::Element
        && depth > 0
        && path.name.prefix() == parent.prefix()
        && path.name.uri() != parent.uri();
    let namespace =
        if is_moved { format!(" in {}", quoted(path.name.uri())) } else { String::new() };
    let indent = "  ".repeat(depth.min(MOST_INDENTED));
    format!("{indent}{level}{}{occurrence}{namespace}", step(guide, id))
}

fn sample_list(guide: &DataGuide, id: PathId) -> String {
    let mut list = String::new();
    for sample in samples(guide, id).map(quoted) {
        if !list.is_empty() && list.chars().count() + sample.chars().count() > SAMPLES_WIDTH {
            break;
        }
        list.extend([if list.is_empty() { "" } else { ", " }, &sample]);
    }
    list
}

/// Text from a document must not break a line or command the terminal.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c.is_control() || matches!(c, '"' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
        {
            true => quoted.extend(c.escape_default()),
            false => quoted.push(c),
        }
    }
    quoted + "\""
}
