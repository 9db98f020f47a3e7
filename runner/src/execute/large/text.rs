//! What a test needs of the string value of a large node, folded from its parts.

use xcleave_atomic::Atomic;
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Case, TextFold, TextPart};
use xcleave_xml::NodeRef;
use xcleave_xml::chars::is_space;
use xcleave_xml::project::{Reach, Test};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::regex::PiecewiseSearch;
use xcleave_xquery::text::translate;
use xcleave_xquery::{Context, Result, Sequence};

use super::passes::{Reading, projection_of};
use crate::execute::Execution;

/// No number, boolean, date or duration has more characters than this that are not digits.
const MOST_NON_DIGITS: usize = 16;

/// The value of [`LargeOp::Text`](xcleave_static_analyzer::LargeOp::Text), unless the test needs the whole string.
pub(super) fn stand_in<'a>(
    execution: &Execution,
    (id, fold): (usize, &TextFold),
    node: &'a Expr,
    tests: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Option<Sequence>> {
    let Some(large) = execution.only_large(&cx.eval(node)?) else { return Ok(None) };
    let lists = tests.iter().map(|test| cx.eval(test)?.atomize()).collect::<Result<Vec<_>>>()?;
    let is_pattern = fold.keeps == TextPart::Pattern;
    if is_pattern && lists.iter().any(|list| list.len() != 1) {
        return Ok(None);
    }
    // A URI would be compared without its spaces, and the small form of a sigma depends on the text after it.
    let as_text = |value: &Atomic| {
        let text = value.as_str().filter(|_| !matches!(value, Atomic::AnyUri(_)))?;
        (fold.case != Some(Case::Lower) || !text.contains(['σ', 'ς'])).then(|| text.to_owned())
    };
    let Some(strings) = lists.iter().flatten().map(as_text).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let mut folder = Folder::new(fold.keeps, &strings);
    if is_pattern {
        let flags = strings.get(1).map_or("", String::as_str);
        folder.search =
            PiecewiseSearch::new(&strings[0], flags).map_err(|it| it.at(tests[0].span))?;
        if folder.search.is_none() {
            return Ok(None);
        }
    }
    let (answer, _) = execution.large.answers.ask((id, large.identity));
    let value = answer.get(&answer.value, execution.settings.threads(), || {
        let projection = projection_of(Reach::Descendant, Test::Text);
        let reading =
            Reading { projection: Some(&projection), wants_children: false, answer: Some(&answer) };
        let fold = fold.clone();
        let piece =
            move |_: &Execution, _: &Part, node: NodeRef<'_>| Piece::of(node.string_value(), &fold);
        for piece in execution.over_parts(&large, reading, piece)? {
            if folder.add(piece?) {
                break;
            }
        }
        Ok(folder.finish())
    });
    value.map(Some)
}

/// The text of one part, and whether spaces have been taken from its start and from its end.
struct Piece {
    text: String,
    spaces: (bool, bool),
}

impl Piece {
    fn of(text: &str, fold: &TextFold) -> Self {
        let translated = fold.translation.as_deref().map(|[from, to]| translate(text, from, to));
        let text = translated.as_deref().unwrap_or(text);
        let spaces = (
            fold.collapses && text.starts_with(is_space),
            fold.collapses && text.ends_with(is_space),
        );
        let text = if fold.collapses { xcleave_xml::chars::collapse(text) } else { text.into() };
        let text = match fold.case {
            Some(Case::Lower) => text.to_lowercase(),
            Some(Case::Upper) => text.to_uppercase(),
            None => text,
        };
        Self { text, spaces }
    }
}

struct Folder<'a> {
    keeps: TextPart,
    /// The longest string of the test.
    wanted: &'a str,
    kept: String,
    length: usize,
    non_digits: usize,
    has_space: bool,
    search: Option<PiecewiseSearch>,
}

impl<'a> Folder<'a> {
    fn new(keeps: TextPart, strings: &'a [String]) -> Self {
        let wanted = strings.iter().map(String::as_str).max_by_key(|it| it.chars().count());
        Self {
            keeps,
            wanted: wanted.unwrap_or(""),
            kept: String::new(),
            length: 0,
            non_digits: 0,
            has_space: false,
            search: None,
        }
    }

    /// Takes the next piece, and tells whether the later ones can change nothing.
    fn add(&mut self, Piece { text, spaces: (before, after) }: Piece) -> bool {
        self.has_space |= before;
        if text.is_empty() {
            return false;
        }
        let space = if self.has_space && self.length > 0 { " " } else { "" };
        self.kept.extend([space, &text]);
        (self.length, self.has_space) = (self.length + space.len() + text.chars().count(), after);
        let is_decided = match self.keeps {
            TextPart::Start(least) if self.length <= least.max(self.wanted.chars().count()) => {
                return false;
            }
            TextPart::Start(_) => true,
            TextPart::Match => self.kept.contains(self.wanted),
            TextPart::Literal => {
                self.non_digits +=
                    space.len() + text.matches(|c: char| !c.is_ascii_digit()).count();
                return self.non_digits > MOST_NON_DIGITS;
            }
            TextPart::Pattern => {
                let added = std::mem::take(&mut self.kept);
                return self.search.as_mut().is_some_and(|search| search.add(&added));
            }
            TextPart::End | TextPart::Length => false,
        };
        if !is_decided {
            let start =
                self.kept.floor_char_boundary(self.kept.len().saturating_sub(self.wanted.len()));
            self.kept.drain(..start);
        }
        is_decided
    }

    fn finish(self) -> Sequence {
        match self.search {
            Some(search) => search.finish().into(),
            None if self.keeps == TextPart::Length => self.length.into(),
            None => self.kept.into(),
        }
    }
}
