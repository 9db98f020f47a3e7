//! What the content indexes of an input would leave of it for each scan by itself.

use std::fmt::Write;

use serde_json::{Value, json};
use xcleave_static_analyzer::Explanation;

use super::{FilterEffect, FilterPreview, ReadPlan};
use crate::Size;

/// The pattern of each scan that tests content or has an index, and what that index saves.
#[derive(Default)]
pub(crate) struct IndexForecast {
    text: String,
    scans: Vec<Value>,
}

impl IndexForecast {
    /// Adds the scan that would read this, if it had a pass of its own.
    pub fn add(&mut self, read: &ReadPlan) {
        let pattern = &read.spec.pattern;
        let filters = if pattern.is_always() { Vec::new() } else { read.preview("").1 };
        let index = filters.iter().find_map(describe);
        if index.is_some() || pattern.tests_content() {
            let index = index.as_ref().map_or("none", |(text, _)| text);
            _ = write!(self.text, "\npattern:  {pattern}\nindex:    {index}\n");
        }
        self.scans
            .push(json!({ "pattern": pattern.to_string(), "index": index.map(|(_, json)| json) }));
    }

    pub fn append_to(self, explanation: &mut Explanation) {
        explanation.append("patterns", self.text, self.scans.into());
    }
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
    let text = format!(
        "{strategy} leaves {records}{} of {} parts ({}), and saves {}",
        after.parts,
        all.parts,
        Size(after.bytes),
        Size(saved),
    );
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
