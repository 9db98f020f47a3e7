//! Runs tables of queries.

use std::sync::Arc;

use xcleave_xml::{ParseOptions, parse_document};
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{CompileOptions, Context, Environment, Error, Inputs, Result, compile};

/// The ways to ask the evaluator for a result, which must all agree.
const WAYS: [fn(&mut Context<'_>, &mut Output<'_>) -> Result<()>; 3] = [
    |cx, output| output.items(&cx.run()?),
    |cx, output| cx.run_into(output),
    |cx, output| {
        let body = cx.start()?;
        cx.open(body)?.write(cx, output)
    },
];

/// The items that `write` gives, with a space between them.
pub fn shown(write: impl FnOnce(&mut Output<'_>) -> Result<()>) -> Result<String> {
    let mut bytes = Vec::new();
    let mut output = Output::bytes(&mut bytes, &Format::Lines)?;
    write(&mut output)?;
    output.finish()?;
    let text = String::from_utf8(bytes).unwrap();
    Ok(text.strip_suffix('\n').unwrap_or(&text).replace('\n', " "))
}

/// The result of a query, with a space between its items.
pub fn evaluate(query: &str, options: &CompileOptions, inputs: &Inputs) -> Result<String> {
    let program = Arc::new(compile(query, options)?);
    let [first, others @ ..] = WAYS.map(|way| {
        let environment = Environment::new(program.clone(), inputs.clone());
        shown(|output| way(&mut Context::new(&environment), output))
    });
    for other in others {
        assert_eq!(
            outcome(other),
            outcome(first.clone()),
            "the ways to evaluate disagree on {query}"
        );
    }
    first
}

/// A result as it is, or an error as its code.
pub fn outcome(result: Result<String>) -> String {
    result.unwrap_or_else(|error| {
        error.code().map_or_else(|| error.to_string(), |code| code.local().into())
    })
}

/// The error that a query raises.
pub fn error(query: &str) -> Error {
    evaluate(query, &CompileOptions::default(), &Inputs::default()).expect_err(query)
}

/// Inputs with this document as the context item.
pub fn on_document(xml: &str) -> Inputs {
    let document = parse_document(xml.as_bytes(), &ParseOptions::default()).unwrap();
    Inputs { context_item: Some(document.into()), ..Inputs::default() }
}

/// Checks that each query gives the result or the error code beside it.
#[track_caller]
pub fn check(cases: &[(&str, &str)]) {
    check_with(&CompileOptions::default(), &Inputs::default(), cases);
}

/// Like [`check`], with a document as the context item.
#[track_caller]
pub fn check_on(xml: &str, cases: &[(&str, &str)]) {
    check_with(&CompileOptions::default(), &on_document(xml), cases);
}

#[track_caller]
pub fn check_with(options: &CompileOptions, inputs: &Inputs, cases: &[(&str, &str)]) {
    let failure = |(query, expected): &(&str, &str)| {
        let result = evaluate(query, options, inputs);
        (outcome(result.clone()) != *expected).then(|| {
            let found = result.unwrap_or_else(|error| error.to_string());
            format!("{query}\n  expected {expected}\n  found    {found}")
        })
    };
    let failures: Vec<_> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
