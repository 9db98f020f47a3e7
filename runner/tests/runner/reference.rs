//! What the engine gives on whole trees, and which other outcomes the standard allows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use xcleave_xml::{Node, NodeKind, NodeRef, QName, parse_document};
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::update::PendingUpdates;
use xcleave_xquery::{
    Atomic, CompileOptions, Context, Environment, Error, Inputs, Program, Sequence, compile,
};

/// What was written, or the code of the error.
pub type Outcome = Result<String, String>;

const PROLOG: &str = "declare namespace p = 'u'; ";
/// Ends the search for errors, which a `try` may fail to get past.
const MOST_ERRORS: usize = 20;
/// Ends a query whose result is the code of its error.
const CATCH_CODE: &str = "catch * { $err:code }";

/// A query on some documents. Several documents are a collection.
#[derive(Debug)]
pub struct Reference<'a> {
    documents: &'a [String],
    query: &'a str,
    expected: Outcome,
}

impl<'a> Reference<'a> {
    pub fn new(documents: &'a [String], query: &'a str) -> Result<Self, String> {
        let expected = evaluate(documents, query)?.outcome();
        Ok(Self { documents, query, expected })
    }

    pub fn allows(&self, outcome: &Outcome) -> bool {
        let has = |text| self.query.contains(text);
        match (&self.expected, outcome) {
            (expected, found) if expected == found => true,
            (_, Err(code)) => {
                let operand = self
                    .query
                    .split_once("(:from:)")
                    .and_then(|(_, rest)| rest.split_once("(:to:)"));
                let mut queries =
                    operand.map(|(operand, _)| operand).into_iter().chain([self.query]);
                queries.any(|query| self.past_errors(query).codes.contains(code))
            }
            (Ok(_), Ok(found)) if has(CATCH_CODE) => {
                let uncaught = self.query.replace(CATCH_CODE, "catch err:none { () }");
                self.past_errors(&uncaught)
                    .codes
                    .iter()
                    .any(|code| *found == format!("err:{code}\n"))
            }
            (Ok(_), Ok(_)) => has("generate-id(<"),
            // An error that is passed over must not count as a match.
            (Err(_), Ok(_)) if has("(:try:)") => {
                let guarded = self
                    .query
                    .replace("(:try:)", "(try { ")
                    .replace("(:end:)", " } catch * { false() })");
                evaluate(self.documents, &guarded).unwrap().outcome() == *outcome
            }
            (Err(_), Ok(found)) => {
                has("(:skips:)") && self.past_errors(self.query).result.as_ref() == Some(found)
            }
        }
    }

    /// Finds the errors of a query one by one: the expression that fails is made to give the empty sequence in place of
    /// that error, and the query runs again.
    fn past_errors(&self, query: &str) -> Errors {
        let (mut query, mut errors) = (query.to_owned(), Errors::default());
        for _ in 0..MOST_ERRORS {
            let Ok(Evaluation { result, conflicts }) = evaluate(self.documents, &query) else {
                break;
            };
            errors.codes.extend(conflicts);
            let Err(error) = result else { return Errors { result: result.ok(), ..errors } };
            errors.codes.insert(code(&error));
            let Some(span) = error.span() else { break };
            let [start, end] = [span.start, span.end].map(|at| at as usize - PROLOG.len());
            query.insert_str(end, &format!(" }} catch err:{} {{ () }})", code(&error)));
            query.insert_str(start, "(try { ");
        }
        errors
    }
}

/// The errors that a query has on some documents.
#[derive(Default)]
struct Errors {
    /// The standard fixes no order of evaluation, so any of these may be raised, and no other.
    codes: BTreeSet<String>,
    /// What the query gives without them.
    result: Option<String>,
}

/// The variables of every query: a list that is long enough to be indexed, and a number.
pub fn variables() -> Vec<(QName, Sequence)> {
    let texts = |numbers: &[u32]| {
        numbers.iter().map(|n| Atomic::marked_number(&n.to_string()).unwrap()).collect()
    };
    let list: Vec<u32> = (2..200).collect();
    vec![(QName::new("", "", "list"), texts(&list)), (QName::new("", "", "least"), texts(&[2]))]
}

pub fn program(query: &str) -> Result<Program, String> {
    let names = variables().into_iter().map(|(name, _)| name);
    let options = CompileOptions {
        variables: names.chain([QName::new("", "", "documents")]).collect(),
        ..CompileOptions::default()
    };
    compile(&format!("{PROLOG}{query}"), &options).map_err(|error| error.to_string())
}

struct Evaluation {
    result: Result<String, Error>,
    /// The codes of all that is wrong with the changes of an update, or that keeps a file from holding them.
    conflicts: Vec<String>,
}

impl Evaluation {
    fn outcome(self) -> Outcome {
        self.result.map_err(|error| code(&error))
    }
}

/// Runs a query on whole trees. An error means that it does not compile.
fn evaluate(documents: &[String], query: &str) -> Result<Evaluation, String> {
    // The space keeps each expression in its place.
    let program = program(&query.replace("collection()", "$documents  "))?;
    let trees: Vec<Node> = documents
        .iter()
        .map(|text| parse_document(text.as_bytes(), &Default::default()).unwrap())
        .collect();
    let mut variables = variables();
    variables.push((QName::new("", "", "documents"), trees.iter().cloned().collect()));
    let is_updating = program.is_updating;
    let environment = Environment::new(
        Arc::new(program),
        Inputs { context_item: Some(trees[0].clone().into()), variables, ..Inputs::default() },
    );
    let mut cx = Context::new(&environment);
    let mut conflicts = Vec::new();
    let mut run = || {
        if is_updating {
            cx.run()?;
            let pending = cx.take_updates();
            conflicts = all_conflicts(&pending, &trees, documents);
            let changes = pending.check()?;
            return Ok(trees.iter().map(|tree| describe(changes.apply_to(tree).get())).collect());
        }
        let mut bytes = Vec::new();
        let mut output = Output::bytes(&mut bytes, &Format::Lines)?;
        cx.run_into(&mut output)?;
        output.finish()?;
        Ok(String::from_utf8(bytes).unwrap())
    };
    Ok(Evaluation { result: run(), conflicts })
}

/// Changes conflict only with those to the same element, so the changes to each are checked alone. Those that pass may
/// still take away the root element, or an attribute that the DTD supplies.
fn all_conflicts(pending: &PendingUpdates, trees: &[Node], documents: &[String]) -> Vec<String> {
    let mut primitives = pending.primitives.clone();
    primitives.sort_by(|a, b| a.target.cmp(&b.target));
    let (mut codes, mut passed) = (Vec::new(), PendingUpdates::default());
    for group in primitives.chunk_by(|a, b| a.owner() == b.owner()) {
        match (PendingUpdates { primitives: group.to_vec(), puts: Vec::new() }).check() {
            Ok(_) => passed.primitives.extend_from_slice(group),
            Err(error) => codes.push(code(&error)),
        }
    }
    let changes = passed.check().unwrap();
    let fits_no_file = |(tree, text): (&Node, &String)| {
        let tree = changes.apply_to(tree);
        tree.get().children().all(|node| node.kind() != NodeKind::Element)
            || (text.contains("<!ATTLIST b d") && has_b_without_d(tree.get()))
    };
    codes.extend(trees.iter().zip(documents).any(fits_no_file).then(|| "XUDY0021".into()));
    codes
}

fn has_b_without_d(node: NodeRef<'_>) -> bool {
    let is_named = |node: NodeRef<'_>, text| node.name().is_some_and(|name| name.lexical() == text);
    (is_named(node, "b") && !node.attributes().any(|attribute| is_named(attribute, "d")))
        || node.children().any(has_b_without_d)
}

pub fn code(error: &Error) -> String {
    error.code().map_or_else(|| error.to_string(), |code| code.local().into())
}

/// The names, namespaces, values and shape of a tree, less the attribute that the DTD gives back to whatever is named `b`.
pub fn describe(node: NodeRef<'_>) -> String {
    let name =
        node.name().map(|name| format!("{}{}", name.lexical(), name.uri())).unwrap_or_default();
    if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
        return format!("{name}'{}'", node.string_value());
    }
    let mut attributes: Vec<_> = node
        .attributes()
        .map(describe)
        .filter(|text| name.starts_with('m') || text != "d'x'")
        .collect();
    attributes
        .extend(namespaces_in_file(node).iter().map(|(prefix, uri)| format!("{prefix}={uri};")));
    attributes.sort();
    format!(
        "{name}[{}]({})",
        attributes.concat(),
        node.children().map(describe).collect::<Vec<_>>().join(" ")
    )
}

/// The bindings that an element has once it is written. A tree can take a prefix away from a child, but XML 1.0 cannot.
fn namespaces_in_file(element: NodeRef<'_>) -> BTreeMap<&str, &str> {
    let mut bindings = element.parent().map(namespaces_in_file).unwrap_or_default();
    bindings.remove("");
    bindings.extend(element.in_scope_namespaces());
    bindings
}
