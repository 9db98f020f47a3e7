//! JSON to maps and arrays, to XML, and back.

mod from_xml;
mod reader;
mod strings;
mod to_value;
mod to_xml;

use super::options::Options;
use super::prelude::*;

const VALUES: &[Reads] = &[Reads::VALUE; 2];

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:parse-json($json as xs:string?, $options as map(*)) as item()?", parse_json)
        .reads(VALUES)
        .optional(1),
    Builtin::new("fn:json-doc($href as xs:string?, $options as map(*)) as item()?", json_doc)
        .reads(VALUES)
        .effect(Effect::ReadsResource)
        .optional(1),
    Builtin::new(
        "fn:json-to-xml($json as xs:string?, $options as map(*)) as document-node()?",
        to_xml::call,
    )
    .reads(VALUES)
    .effect(Effect::Constructs)
    .optional(1),
    Builtin::new(
        "fn:xml-to-json($input as node()?, $options as map(*)) as xs:string?",
        from_xml::call,
    )
    .reads(&[Reads::SUBTREE, Reads::VALUE])
    .optional(1),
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
    fn choose(options: Options<'_>, allowed: [&str; 3]) -> Result<Self> {
        let chosen = options.string("duplicates")?;
        match chosen.as_deref().unwrap_or(allowed[0]) {
            chosen if !allowed.contains(&chosen) => {
                let names = allowed.join(", ");
                let message =
                    format!("the option \"duplicates\" is \"{chosen}\"; use one of {names}");
                Err(Error::new("FOJS0005", message))
            }
            "reject" => Ok(Self::Reject),
            "use-first" => Ok(Self::UseFirst),
            "use-last" => Ok(Self::UseLast),
            _ => Ok(Self::Retain),
        }
    }
}

fn duplicate(name: &str) -> Error {
    Error::new("FOJS0003", format!("a JSON object has the name \"{name}\" twice"))
}
