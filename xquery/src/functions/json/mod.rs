//! JSON to maps and arrays, to XML, and back.

mod from_xml;
mod reader;
mod strings;
mod to_value;
mod to_xml;

use super::options::Options;
use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:parse-json($json-text as xs:string?) as item()?", parse_json),
    Builtin::new(
        "fn:parse-json($json-text as xs:string?, $options as map(*)) as item()?",
        parse_json,
    )
    .reads(&[Reads::VALUE, Reads::VALUE]),
    Builtin::new("fn:json-doc($href as xs:string?) as item()?", json_doc)
        .effect(Effect::ReadsResource),
    Builtin::new("fn:json-doc($href as xs:string?, $options as map(*)) as item()?", json_doc)
        .reads(&[Reads::VALUE, Reads::VALUE])
        .effect(Effect::ReadsResource),
    Builtin::new("fn:json-to-xml($json-text as xs:string?) as document-node()?", to_xml::call)
        .effect(Effect::Constructs),
    Builtin::new(
        "fn:json-to-xml($json-text as xs:string?, $options as map(*)) as document-node()?",
        to_xml::call,
    )
    .reads(&[Reads::VALUE, Reads::VALUE])
    .effect(Effect::Constructs),
    Builtin::new("fn:xml-to-json($input as node()?) as xs:string?", from_xml::call)
        .reads(&[Reads::SUBTREE]),
    Builtin::new(
        "fn:xml-to-json($input as node()?, $options as map(*)) as xs:string?",
        from_xml::call,
    )
    .reads(&[Reads::SUBTREE, Reads::VALUE]),
];

fn parse_json(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(text) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    to_value::parse(cx, text, Options::of(args, 1))
}

fn json_doc(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(href) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    let text = super::text::read(cx, args, href, None)?;
    to_value::parse(cx, &text, Options::of(args, 1)).map_err(|error| error.about(href))
}

/// What becomes of a second member of an object with the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DuplicateNames {
    Reject,
    UseFirst,
    UseLast,
    Retain,
}

impl DuplicateNames {
    /// The policy that the options choose from `allowed`, of which the first is the default.
    fn choose(options: Options<'_>, allowed: [(&str, Self); 3]) -> Result<Self> {
        let Some(chosen) = options.string("duplicates")? else { return Ok(allowed[0].1) };
        allowed.iter().find(|policy| policy.0 == chosen).map(|policy| policy.1).ok_or_else(|| {
            let names = allowed.map(|policy| policy.0).join(", ");
            let message = format!("the option \"duplicates\" is \"{chosen}\"; use one of {names}");
            Error::new("FOJS0005", message)
        })
    }
}

fn duplicate(name: &str) -> Error {
    Error::new("FOJS0003", format!("a JSON object has the name \"{name}\" twice"))
}
