//! What the runner needs of a suite, whatever the format of its catalog.

use crate::engine::Engine;
use crate::error::Result;
use crate::options::Filter;

pub trait Suite {
    /// The names of the test sets, in the order of the catalog.
    fn set_names(&self) -> Vec<&str>;

    /// The cases that pass the filter, of the set with this index.
    fn cases(&self, set: usize, filter: &Filter) -> Result<Vec<Box<dyn TestCase>>>;
}

pub trait TestCase {
    fn name(&self) -> &str;

    /// The query or the file, for a person to read.
    fn describe_input(&self) -> String;

    /// What should happen, for a person to read.
    fn describe_expected(&self) -> String;

    /// Why the case does not apply, going by what the catalog declares of it. A case that has started to run can
    /// only pass or fail.
    fn reason_to_skip(&self) -> Option<&'static str>;

    /// The error says what happened instead of what was expected.
    fn run(&self, engine: Engine) -> Result<(), String>;
}
