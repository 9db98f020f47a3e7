//! Suites in the QT3 catalog format: those for XQuery and for XQuery Update.

mod catalog;
mod execute;
mod judge;
mod resources;
mod skip;

use catalog::Case;
pub use catalog::Catalog;
use execute::Session;
use judge::Judge;

use crate::engine::Engine;
use crate::error::Result;
use crate::options::Filter;
use crate::suite::{Suite, TestCase};

impl Suite for Catalog {
    fn set_names(&self) -> Vec<&str> {
        self.sets.iter().map(|set| set.name.as_str()).collect()
    }

    fn cases(&self, set: usize, filter: &Filter) -> Result<Vec<Box<dyn TestCase>>> {
        let cases = self.read_set(&self.sets[set], filter)?;
        Ok(cases.into_iter().map(|case| Box::new(case) as _).collect())
    }
}

impl TestCase for Case {
    fn name(&self) -> &str {
        &self.name
    }

    fn describe_input(&self) -> String {
        self.queries.iter().map(|query| query.text.as_str()).collect::<Vec<_>>().join(" THEN ")
    }

    fn describe_expected(&self) -> String {
        self.expected.to_string()
    }

    fn reason_to_skip(&self) -> Option<&'static str> {
        skip::reason(self)
    }

    fn run(&self, engine: Engine) -> Result<(), String> {
        // An error of the setup must not pass for one that the query was expected to raise.
        let mut session = Session::new(self, engine)
            .map_err(|error| format!("the environment could not be set up: {error}"))?;
        let outcome = session.run();
        Judge { session: &session, outcome: &outcome }.verdict(&self.expected)
    }
}
