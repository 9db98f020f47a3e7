//! How much of the input some records cover, and what they leave out.

use std::collections::HashMap;
use std::fmt;

use xcleave_dataguide::{DataGuide, PathId, PathKind};

use super::{percent, step};

/// The number of the records on some paths, and their share of the bytes.
pub(crate) struct Coverage {
    pub(super) count: u64,
    percent: f64,
}

impl Coverage {
    pub fn of(guide: &DataGuide, records: &[PathId]) -> Coverage {
        Coverage {
            count: records.iter().map(|&id| guide[id].count).sum(),
            percent: percent(guide.bytes_of(records), guide.bytes(), 1.0),
        }
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.count == 1 { "" } else { "s" };
        write!(f, "{} record{plural}, {:.0}% of the bytes", self.count, self.percent)
    }
}

/// Each kind of node beside the records with its count, as in `bounds (1), way (20)`. The keys of a property list
/// are its real names, so their samples are given.
pub(crate) fn left_out(guide: &DataGuide, records: &[PathId]) -> Option<String> {
    let (mut names, mut counts) = (Vec::new(), HashMap::<String, u64>::new());
    let mut keys = Vec::new();
    for id in guide.outside(records) {
        let parent = || step(guide, guide[id].parent);
        let name = match guide[id].kind {
            PathKind::Text => format!("{}/text()", parent()),
            PathKind::Attribute => format!("{}/{}", parent(), step(guide, id)),
            PathKind::Element | PathKind::Document => step(guide, id),
        };
        let path = &guide[id];
        if path.name.is("", "key") && guide[path.parent].name.is("", "dict") && keys.is_empty() {
            let samples = path.text.iter().flat_map(|&text| &guide[text].samples);
            keys.extend(samples.map(|key| format!("{key:?}")));
        }
        names.extend((!counts.contains_key(&name)).then(|| name.clone()));
        *counts.entry(name).or_default() += guide[id].count;
    }
    let describe = |name: &String| match counts[name] {
        count if name != "key" || keys.is_empty() => format!("{name} ({count})"),
        count => {
            let more = if count > keys.len() as u64 { ", …" } else { "" };
            format!("{name} ({count}: {}{more})", keys.join(", "))
        }
    };
    let kinds: Vec<_> = names.iter().map(describe).collect();
    (!kinds.is_empty()).then(|| kinds.join(", "))
}
