//! The functions that use regular expressions.

use std::ops::Range;
use std::rc::Rc;
use std::sync::LazyLock;

use xcleave_xml::{Receiver, TreeBuilder};

use super::prelude::*;
use crate::regex::{self, CompiledRegex, MatchedGroups, ReplacementTemplate};
use crate::{namespaces, text};

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:boolean", matches)
        .id(Id::Matches).optional(1),
    Builtin::new("fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, $flags as xs:string) as xs:string", replace)
        .optional(1),
    Builtin::new("fn:tokenize($input as xs:string?) as xs:string*", words).id(Id::Tokenize).flags(Flags::CHEAP),
    Builtin::new("fn:tokenize($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:string*", tokenize)
        .id(Id::Tokenize).flags(Flags::CHEAP).optional(1),
    Builtin::new("fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string) as element(fn:analyze-string-result)", analyze_string)
        .effect(Effect::Constructs).optional(1),
];

fn matches(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(regex::compiled(args.str(1), args.str(2))?.is_match(args.str(0))?.into())
}

/// A pattern whose matches are never empty, so that a search can go on where the last match ended.
fn separator(source: &str, flags: &str) -> Result<Rc<CompiledRegex>> {
    let pattern = regex::compiled(source, flags)?;
    pattern.require_progress()?;
    Ok(pattern)
}

fn replace(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (text, pattern) = (args.str(0), separator(args.str(1), args.str(3))?);
    let replacement = ReplacementTemplate::parse(args.str(2), &pattern)?;
    let (mut groups, mut output, mut done) = (replacement.groups(), String::new(), 0);
    while let Some(found) = pattern.find(text, done, &mut groups)? {
        output.push_str(&text[done..found.start]);
        replacement.write(text, &groups, &mut output);
        done = found.end;
    }
    if done == 0 {
        return Ok(args.string(0).into());
    }
    output.push_str(&text[done..]);
    Ok(output.into())
}

fn words(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(text::words(args.str(0)).collect())
}

fn tokenize(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut tokens = SequenceBuilder::new();
    regex::compiled(args.str(1), args.str(2))?.tokenize(args.str(0), |token| tokens.push(token))?;
    Ok(tokens.finish())
}

struct ResultNames {
    root: QName,
    matched: QName,
    unmatched: QName,
    group: QName,
    number: QName,
}

static NAMES: LazyLock<ResultNames> = LazyLock::new(|| {
    let element = |local| QName::new("", namespaces::FN, local);
    ResultNames {
        root: element("analyze-string-result"),
        matched: element("match"),
        unmatched: element("non-match"),
        group: element("group"),
        number: QName::unqualified("nr"),
    }
});

fn analyze_string(_: &mut Context, args: &Args) -> Result<Sequence> {
    let (text, pattern) = (args.str(0), separator(args.str(1), args.str(2))?);
    let (mut groups, mut tree, mut done) =
        (MatchedGroups::up_to(pattern.group_count()), TreeBuilder::new(), 0);
    tree.set_base_uri(args.statics.base_uri.clone());
    tree.start_element(&NAMES.root);
    tree.namespace("", namespaces::FN);
    while let Some(found) = pattern.find(text, done, &mut groups)? {
        write_unmatched(&mut tree, &text[done..found.start]);
        done = found.end;
        tree.start_element(&NAMES.matched);
        Match { text, pattern: &pattern, groups: &groups }.write_group(&mut tree, 0, found);
        tree.end();
    }
    write_unmatched(&mut tree, &text[done..]);
    Ok(tree.finish().into())
}

fn write_unmatched(tree: &mut TreeBuilder, text: &str) {
    if !text.is_empty() {
        tree.start_element(&NAMES.unmatched);
        tree.text(text);
        tree.end();
    }
}

struct Match<'m> {
    text: &'m str,
    pattern: &'m CompiledRegex,
    groups: &'m MatchedGroups,
}

impl Match<'_> {
    /// Writes the text of a group, with an element around each group inside it.
    fn write_group(&self, tree: &mut TreeBuilder, group: usize, span: Range<usize>) {
        let with_span = |inner| Some((inner, self.groups.get(inner)?));
        let mut inner: Vec<_> = self.pattern.groups_in(group).filter_map(with_span).collect();
        inner.sort_by_key(|(_, span)| (span.start, span.end));
        let mut done = span.start;
        for (number, inner) in inner {
            // What a group caught in an earlier round of a repetition lies outside its parent.
            if inner.start < done || inner.end > span.end {
                continue;
            }
            tree.text(&self.text[done..inner.start]);
            done = inner.end;
            tree.start_element(&NAMES.group);
            tree.attribute(&NAMES.number, &number.to_string());
            self.write_group(tree, number, inner);
            tree.end();
        }
        tree.text(&self.text[done..span.end]);
    }
}
