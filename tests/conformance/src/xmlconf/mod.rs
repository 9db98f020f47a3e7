//! The W3C XML conformance suite, judged as for a parser of XML 1.0, fifth edition, with namespaces, that reads
//! external entities and does not validate.

mod canonical;
mod catalog;

use std::io::Read;
use std::path::Path;
use std::slice;

pub use catalog::Catalog;
use catalog::{Case, Expectation};
use xcleave::ErrorKind;
use xcleave_xml::input::{Input, InputOptions};
use xcleave_xml::{FaultKind, Node, Prolog};
use xcleave_xquery::output::Output;
use xcleave_xquery::{Error, Inputs, Item, compile};

use crate::dom::read_text;
use crate::engine::{Engine, input_fault};
use crate::error::Result;
use crate::options::Filter;
use crate::suite::{Suite, TestCase};

impl Catalog {
    pub fn read(path: &Path) -> Result<Catalog> {
        // Its test sets are external entities, which the second parser does not read.
        let document = read_tree(Engine { part_size: None }, path)
            .map_err(|error| format!("{}: {error}", path.display()))?;
        Catalog::new(&document, path.parent().unwrap_or(Path::new("")))
    }
}

impl Suite for Catalog {
    fn set_names(&self) -> Vec<&str> {
        self.sets.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn cases(&self, set: usize, filter: &Filter) -> Result<Vec<Box<dyn TestCase>>> {
        let chosen = self.sets[set].1.iter().filter(|case| filter.accepts(&case.id));
        Ok(chosen.map(|case| Box::new(case.clone()) as _).collect())
    }
}

impl TestCase for Case {
    fn name(&self) -> &str {
        &self.id
    }

    fn describe_input(&self) -> String {
        self.path.display().to_string()
    }

    fn describe_expected(&self) -> String {
        match &self.expectation {
            Expectation::Refusal => "a refusal".into(),
            Expectation::Acceptance => "no refusal".into(),
            Expectation::Output(path) => format!("the canonical form in {}", path.display()),
        }
    }

    fn reason_to_skip(&self) -> Option<&'static str> {
        self.reason_to_skip
    }

    /// The document is both checked, which builds no tree, and read whole by a query.
    fn run(&self, engine: Engine) -> Result<(), String> {
        let checked = engine.library(slice::from_ref(&self.path)).check();
        match (checked, read_tree(engine, &self.path), &self.expectation) {
            (Err(checked), Err(error), Expectation::Refusal)
                if checked.kind() == ErrorKind::Input && shows_ill_formed(&error) =>
            {
                Ok(())
            }
            (Ok(_), Ok(_), Expectation::Acceptance) => Ok(()),
            (Ok(_), Ok(document), Expectation::Output(expected)) => {
                compare(&document, &self.path, expected).map_err(|error| error.to_string())
            }
            (Ok(_), Ok(_), Expectation::Refusal) => Err("the document was accepted".into()),
            (Err(_), Err(error), _) => Err(error.to_string()),
            (Ok(_), Err(error), _) => Err(format!("only the query failed: {error}")),
            (Err(error), Ok(_), _) => Err(format!("only the check failed: {error}")),
        }
    }
}

fn read_tree(engine: Engine, path: &Path) -> Result<Node, Error> {
    let (program, mut output) = (compile("/", &Default::default())?, Output::sequence());
    engine.query(program, Inputs::default(), &[path.into()], &mut output)?;
    let document = output.into_sequence().single().and_then(Item::as_node).cloned();
    document.ok_or_else(|| Error::host("the file is not one document"))
}

/// A file that cannot be read, or that is past a limit, has not been found to be ill-formed.
fn shows_ill_formed(error: &Error) -> bool {
    input_fault(error).is_some_and(|fault| fault.kind != FaultKind::Limit)
}

fn compare(document: &Node, source: &Path, expected: &Path) -> Result<()> {
    let found = canonical::form(document, &read_prolog(source)?.dtd);
    if found == read_text(expected)? { Ok(()) } else { Err(format!("{found:?}").into()) }
}

/// The canonical form has the notations and instructions of the DTD, which no query can see.
fn read_prolog(path: &Path) -> Result<Prolog> {
    let options = InputOptions { external_entities: true, ..InputOptions::default() };
    let (input, mut bytes) = (Input::open(path, &options)?.pop().ok_or("no input")?, Vec::new());
    input.reader()?.read_to_end(&mut bytes)?;
    Ok(Prolog::read(&bytes, true, input.dtd_options())?.unwrap_or_default())
}
