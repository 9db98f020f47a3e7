//! Finds the expression that has taken the memory, as a profiler would: what the process has gained between two checks
//! is put down to what each query is building at the second.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};

use xcleave_xquery::ir::Span;
use xcleave_xquery::{GrowingValue, GrowthProbe};

use super::system;
use crate::Location;

/// An expression that has taken less is not blamed.
const LEAST_BLAMED: f64 = (16 << 20) as f64;

type Locator = Box<dyn Fn(Span) -> Option<Location> + Send + Sync>;

/// What one query shows of the values that it builds.
#[derive(Default)]
pub struct QueryGrowth {
    pub probe: GrowthProbe,
    /// Finds a span in the text of the query, once that is compiled.
    pub locator: OnceLock<Locator>,
}

/// The value that has grown most, as a message has it.
pub(super) struct Culprit {
    pub what: &'static str,
    pub advice: &'static str,
    pub location: Option<Location>,
}

#[derive(Default)]
pub(super) struct GrowthLog {
    queries: Vec<LoggedQuery>,
    /// What the process held at the last check.
    held: u64,
    available: Option<Option<u64>>,
}

struct LoggedQuery {
    growth: Weak<QueryGrowth>,
    bytes: HashMap<(GrowingValue, Span), f64>,
}

impl GrowthLog {
    pub fn add_query(&mut self) -> Arc<QueryGrowth> {
        let growth = Arc::default();
        self.queries.push(LoggedQuery { growth: Arc::downgrade(&growth), bytes: HashMap::new() });
        growth
    }

    pub fn has_query(&self) -> bool {
        !self.queries.is_empty()
    }

    /// The memory that there is, which is looked up once.
    pub fn available(&mut self) -> Option<u64> {
        *self.available.get_or_insert_with(system::available)
    }

    /// Takes note of what the process holds now.
    pub fn record(&mut self, held: u64) {
        let before = std::mem::replace(&mut self.held, held);
        self.queries.retain(|query| query.growth.strong_count() > 0);
        for LoggedQuery { growth, bytes } in &mut self.queries {
            if held < before {
                // Nothing tells whose memory has come back.
                bytes.values_mut().for_each(|bytes| *bytes *= held as f64 / before as f64);
            } else if let Some(current) = growth.upgrade().and_then(|it| it.probe.current()) {
                *bytes.entry(current).or_default() += (held - before) as f64;
            }
        }
    }

    pub fn culprit(&self) -> Option<Culprit> {
        let all =
            self.queries.iter().flat_map(|query| query.bytes.iter().map(move |it| (query, it)));
        let (query, (&(value, span), _)) = all
            .filter(|(_, (_, bytes))| **bytes >= LEAST_BLAMED)
            .max_by(|(_, (_, own)), (_, (_, other))| own.total_cmp(other))?;
        let (what, advice) = explain(value);
        let location = query.growth.upgrade().and_then(|growth| growth.locator.get()?(span));
        Some(Culprit { what, advice, location })
    }
}

/// The name of a value, and the spelling that streams or spills.
fn explain(value: GrowingValue) -> (&'static str, &'static str) {
    match value {
        GrowingValue::Sequence => (
            "this sequence",
            "it is held whole: loop over it where it is made, and sort or group it with `order by` or `group by`, which spill",
        ),
        GrowingValue::Map => (
            "this map",
            "a map cannot spill: collect by key with `group by`, and look up with a predicate such as [@id = $key], which both can",
        ),
        GrowingValue::Array => (
            "this array",
            "only an `array { … }` that goes straight to the output streams, alone or inside `map { … }` or `[ … ]`: write it there, or work on a sequence",
        ),
        GrowingValue::String => (
            "this string",
            "only a `string-join(…)` that goes straight to the output streams: write it there, or return the pieces",
        ),
        GrowingValue::Node => (
            "this constructed node",
            "a constructor streams only if it goes straight to the output: write it there, and take paths from the input instead",
        ),
        GrowingValue::Group => (
            "one of these groups",
            "a group is held whole unless only aggregates are taken of it: loop over `distinct-values(…)` instead, and select the rows of each key with a predicate",
        ),
        GrowingValue::Tuples => (
            "what this clause collects",
            "`order by` and `group by` spill only in a loop over the input that lies in no other loop: move it outward",
        ),
    }
}
