//! Any text as a query: it is parsed, compiled and planned, and evaluated if it is sure to end soon.

use std::sync::Arc;

use xcleave_static_analyzer::{Catalog, Explanation, Request, SourceId, SourceInfo, plan};
use xcleave_xml::dtd::DtdOptions;
use xcleave_xml::{Node, QName, parse_document};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{
    CompileOptions, Context, Environment, Error, Inputs, ModuleResolver, ModuleSource, Program,
    Resources, Result, Sequence, TextResource, compile,
};

use crate::harness::FuzzTarget;

const DOCUMENT: &[u8] =
    b"<a xmlns:p='u' n='1'><b n='2'>x<c>3</c></b><!--c--><?p i?><p:b>4.5</p:b></a>";

pub fn target() -> FuzzTarget {
    let document = parse_document(DOCUMENT, &Default::default()).unwrap();
    Box::new(move |input| {
        let Ok(text) = str::from_utf8(input) else { return };
        let resources = Arc::new(NoFiles);
        let (modules, options) = (resources.clone(), CompileOptions::default());
        let options = CompileOptions { modules, resources: resources.clone(), ..options };
        let Ok(program) = compile(text, &options) else { return };
        Explanation::of(&plan(program.clone(), &mut OneDocument), &[]).to_string();
        if !program.is_updating && !may_take_long(text) {
            let context_item = Some(document.clone().into());
            _ = evaluate(program, Inputs { context_item, resources, ..Inputs::default() });
        }
    })
}

/// Recursion and ranges let a short query ask for any amount of work.
fn may_take_long(text: &str) -> bool {
    text.contains("function")
        || text.split(|c: char| !c.is_ascii_alphabetic()).any(|word| word == "to")
}

fn evaluate(program: Program, inputs: Inputs) -> Result<()> {
    let (environment, mut sink) = (Environment::new(Arc::new(program), inputs), std::io::sink());
    let mut output = Output::bytes(&mut sink, &Format::Lines)?;
    Context::new(&environment).run_into(&mut output)?;
    output.finish()
}

struct OneDocument;

impl Catalog for OneDocument {
    fn source(&mut self, request: Request<'_>) -> Option<(SourceId, SourceInfo)> {
        matches!(request, Request::Input).then(|| {
            (
                SourceId(0),
                SourceInfo {
                    name: "input".into(),
                    is_single: true,
                    containers: Vec::new(),
                    held: None,
                },
            )
        })
    }

    fn constant(&mut self, _: &Expr) -> Option<String> {
        None
    }

    fn length_of(&self, _: &QName) -> Option<usize> {
        None
    }
}

/// Keeps a random query away from the machine's files.
struct NoFiles;

fn refuse<T>() -> Result<T> {
    Err(Error::new("FODC0002", "there are no files"))
}

impl ModuleResolver for NoFiles {
    fn resolve(&self, _: &str, _: &[String]) -> Result<Vec<ModuleSource>> {
        refuse()
    }
}

impl Resources for NoFiles {
    fn document(&self, _: &str) -> Result<Node> {
        refuse()
    }

    fn uri_collection(&self, _: Option<&str>) -> Result<Sequence> {
        refuse()
    }

    fn text(&self, _: &str) -> Result<TextResource> {
        refuse()
    }

    fn dtd_options(&self, _: Option<&str>) -> DtdOptions {
        DtdOptions::default()
    }

    fn trace(&self, _: &str) {}
}
