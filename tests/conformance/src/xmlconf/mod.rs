//! The W3C XML conformance suite: the cases for XML 1.0, fifth edition, with namespaces, judged as
//! for a parser that reads external entities and does not validate.

mod canonical;
mod catalog;

use std::fs;
use std::io::Read;
use std::path::Path;

use catalog::{Case, Expectation};
use xcleave_xml::input::{Input, InputOptions, as_fault};
use xcleave_xml::{Node, ParseOptions, Prolog, parse_document};

/// How one case went.
pub struct Verdict {
    /// The case's name in the catalog.
    pub id: String,
    /// What went wrong, if anything did.
    pub failure: Option<String>,
}

/// Runs the cases of `xmlconf.xml` that apply. An error means that the suite cannot be read.
pub fn run(catalog: &Path) -> Result<Vec<Verdict>, String> {
    let (document, _) =
        read(catalog)?.map_err(|fault| format!("{}: {fault}", catalog.display()))?;
    let cases = catalog::cases(&document, catalog.parent().unwrap_or(Path::new("")));
    cases.into_iter().map(|case| Ok(Verdict { failure: judge(&case)?, id: case.id })).collect()
}

fn judge(case: &Case) -> Result<Option<String>, String> {
    Ok(match (read(&case.path)?, &case.expectation) {
        (Err(_), Expectation::Refusal) | (Ok(_), Expectation::Acceptance) => None,
        (Ok(_), Expectation::Refusal) => Some("an ill-formed document was accepted".into()),
        (Err(fault), _) => Some(format!("a well-formed document was refused: {fault}")),
        (Ok((document, prolog)), Expectation::Output(path)) => {
            let expected =
                fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
            let found = canonical::form(&document, &prolog.dtd);
            (found != expected).then(|| format!("expected {expected:?}, found {found:?}"))
        }
    })
}

/// Reads a file as the command line does. The inner error is a fault in the file; the outer one is
/// a failure to get at it, which must not count as a refusal.
fn read(path: &Path) -> Result<Result<(Node, Prolog), String>, String> {
    let options = InputOptions { external_entities: true, ..InputOptions::default() };
    let mut bytes = Vec::new();
    let opened = Input::open(path, &options).and_then(|inputs| {
        let input = inputs.first().ok_or(std::io::ErrorKind::NotFound)?;
        input.reader()?.read_to_end(&mut bytes)?;
        Ok(ParseOptions { dtd: input.dtd_options().clone(), ..ParseOptions::default() })
    });
    let parsed = match opened {
        Ok(options) => parse_document(&bytes, &options).and_then(|document| {
            Ok((document, Prolog::read(&bytes, true, &options.dtd)?.unwrap_or_default()))
        }),
        Err(error) => Err(as_fault(&error).ok_or(format!("{}: {error}", path.display()))?.clone()),
    };
    Ok(parsed.map_err(|fault| fault.message))
}
