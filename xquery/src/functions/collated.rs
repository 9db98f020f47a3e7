//! The functions that compare strings, or look for one in another, under a collation.

use std::ops::Range;

use xcleave_atomic::words;
use xcleave_xml::{NodeKind, chars};

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:compare($comparand1 as xs:string?, $comparand2 as xs:string?, $collation as xs:string) as xs:integer?", compare)
        .optional(1),
    Builtin::new("fn:codepoint-equal($comparand1 as xs:string?, $comparand2 as xs:string?) as xs:boolean?", codepoint_equal),
    Builtin::new("fn:collation-key($key as xs:string, $collation as xs:string) as xs:base64Binary", collation_key).optional(1),
    Builtin::new("fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string) as xs:boolean", contains_token)
        .optional(1),
    Builtin::new("fn:contains($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean", contains)
        .id(Id::Contains).optional(1),
    Builtin::new("fn:starts-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean", starts_with)
        .id(Id::StartsWith).optional(1),
    Builtin::new("fn:ends-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:boolean", ends_with)
        .id(Id::EndsWith).optional(1),
    Builtin::new("fn:substring-before($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:string", substring_before)
        .id(Id::SubstringBefore).optional(1),
    Builtin::new("fn:substring-after($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as xs:string", substring_after)
        .id(Id::SubstringAfter).optional(1),
    Builtin::new("xcleave:has-word($input as item()*, $word as xs:string) as xs:boolean", has_word).reads(&[Reads::SUBTREE])
        .id(Id::HasWord),
];

fn compare(_: &mut Context, args: &Args) -> Result<Sequence> {
    let collation = args.collation(2)?;
    let operands = args.opt_str(0).zip(args.opt_str(1));
    Ok(operands.map(|(left, right)| collation.compare(left, right) as i64).into())
}

fn codepoint_equal(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.opt_str(0).zip(args.opt_str(1)).map(|(left, right)| left == right).into())
}

fn collation_key(_: &mut Context, args: &Args) -> Result<Sequence> {
    let key = args.collation(1)?.sort_key(args.str(0));
    Ok(Atomic::Binary(key.into(), AtomicType::Base64Binary).into())
}

fn contains_token(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (collation, wanted, lists) =
        (args.collation(2)?, chars::trim(args.str(1)), args[0].items()?);
    let lists = lists.iter().filter_map(|list| list.as_atomic()?.as_str());
    let mut tokens = lists.flat_map(|list| list.split(chars::is_space));
    Ok((!wanted.is_empty()
        && tokens.any(|token| !token.is_empty() && collation.equals(token, wanted)))
    .into())
}

/// Where the second argument first occurs in the first.
fn occurrence(args: &Args) -> Result<Option<Range<usize>>> {
    Ok(args.collation(2)?.find(args.str(0), args.str(1))?)
}

fn contains(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(occurrence(args)?.is_some().into())
}

fn starts_with(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.collation(2)?.starts_with(args.str(0), args.str(1))?.into())
}

fn ends_with(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.collation(2)?.ends_with(args.str(0), args.str(1))?.into())
}

fn substring_before(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(occurrence(args)?.map_or("", |found| &args.str(0)[..found.start]).into())
}

fn substring_after(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(occurrence(args)?.map_or("", |found| &args.str(0)[found.end..]).into())
}

/// Markup ends a word, so each text node is searched alone.
fn has_word(_: &mut Context, args: &Args) -> Result<Sequence> {
    let is_in = |text: &str| words::has_word(text, args.str(1));
    for item in args[0].iter() {
        let is_found = match item.as_node().map(Node::get) {
            Some(node) if matches!(node.kind(), NodeKind::Document | NodeKind::Element) => node
                .subtree()
                .any(|inner| inner.kind() == NodeKind::Text && is_in(inner.string_value())),
            _ => is_in(&item.string_value()?),
        };
        if is_found {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}
