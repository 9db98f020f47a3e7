//! What the content indexes of an input would leave of it for each scan by itself.

use std::fmt::Write;

use serde_json::{Value, json};
use xcleave_static_analyzer::Explanation;

use super::{FilterEffect, FilterPreview, ReadPlan};
use crate::Size;

/// Adds the pattern of each scan that tests content or has an index, and what that index saves. `reads` are what the
/// scans would read if each had a pass of its own.
pub(crate) fn forecast_indexes(reads: impl Iterator<Item = ReadPlan>, out: &mut Explanation) {
    let (mut text, mut scans) = (String::new(), Vec::new());
    for read in reads {
        let pattern = &read.spec.pattern;
        let filters = if pattern.is_always() { Vec::new() } else { read.preview("").1 };
        let (words, json) = filters.iter().find_map(describe).unzip();
        if words.is_some() || pattern.tests_content() {
            let index = words.as_deref().unwrap_or("none");
            _ = write!(text, "\npattern:  {pattern}\nindex:    {index}\n");
        }
        scans.push(json!({ "pattern": pattern.to_string(), "index": json }));
    }
    out.append("patterns", text, scans.into());
}

/// `None` for a filter that is no index.
fn describe(filter: &FilterPreview) -> Option<(String, Value)> {
    let (strategy, FilterEffect { all, before, after }) = (filter.index.strategy?, filter.effect);
    let records = match filter.index.records {
        0 => String::new(),
        1 => "1 record in ".into(),
        count => format!("{count} records in "),
    };
    let saved = before.bytes - after.bytes;
    let left = format!("{records}{} of {} parts ({})", after.parts, all.parts, Size(after.bytes));
    let text = format!("{strategy} leaves {left}, and saves {}", Size(saved));
    let json = json!({
        "strategy": strategy.to_string(),
        "parts": all.parts,
        "parts_left": after.parts,
        "bytes_left": after.bytes,
        "bytes_saved": saved,
        "records": filter.index.records,
    });
    Some((text, json))
}
