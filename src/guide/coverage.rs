//! How much of the input some records cover, and what they leave out.

use std::collections::HashMap;
use std::fmt;

use xcleave_dataguide::{Guide, PathId, PathKind};

use super::{percent, step};

/// The number of the records on some paths, and their share of the bytes.
pub(crate) struct Coverage {
    pub(super) count: u64,
    percent: f64,
}

impl Coverage {
    pub fn of(guide: &Guide, records: &[PathId]) -> Coverage {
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

/// Each kind of node beside the records with its count, as in `bounds (1), way (20)`.
pub(crate) fn left_out(guide: &Guide, records: &[PathId]) -> Option<String> {
    let (mut names, mut counts) = (Vec::new(), HashMap::<String, u64>::new());
    for id in guide.beside(records) {
        let parent = || step(guide, guide[id].parent);
        let name = match guide[id].kind {
            PathKind::Text => format!("{}/text()", parent()),
            PathKind::Attribute => format!("{}/{}", parent(), step(guide, id)),
            PathKind::Element | PathKind::Document => step(guide, id),
        };
        names.extend((!counts.contains_key(&name)).then(|| name.clone()));
        *counts.entry(name).or_default() += guide[id].count;
    }
    let kinds: Vec<_> = names.iter().map(|name| format!("{name} ({})", counts[name])).collect();
    (!kinds.is_empty()).then(|| kinds.join(", "))
}
