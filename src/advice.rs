//! What to ask the storage advisor, and what it answers.

use std::fmt;

use crate::Report;

/// What [`Run::advise`](crate::Run::advise) may do. By default it recommends without a limit, and builds nothing.
#[derive(Clone, Debug, Default)]
pub struct Advisor {
    pub(crate) budget: Option<u64>,
    pub(crate) applies: bool,
}

impl Advisor {
    /// An advisor with the defaults.
    pub fn new() -> Advisor {
        Advisor::default()
    }

    /// Limits the estimated bytes that the advice adds to the cache.
    pub fn budget(self, bytes: u64) -> Advisor {
        Advisor { budget: Some(bytes), ..self }
    }

    /// Sets whether to build what is recommended.
    pub fn apply(self, applies: bool) -> Advisor {
        Advisor { applies, ..self }
    }
}

/// How each step of a workload can be answered, and what is worth storing. It displays as text for people.
#[derive(Clone, Debug)]
pub struct Advice {
    pub(crate) text: String,
    pub(crate) json: serde_json::Value,
    pub(crate) report: Report,
}

impl Advice {
    /// The advice as a JSON object, which has at least `steps`, `pack` and `index`.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json)
    }

    /// The figures and notes of the run that made the advice, and perhaps applied it.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
