//! The replacement string of `fn:replace`.

use super::{CompiledRegex, MatchedGroups};
use crate::{Error, Result};

pub(crate) struct ReplacementTemplate<'s>(Vec<TemplatePart<'s>>);

enum TemplatePart<'s> {
    Text(&'s str),
    Group(usize),
}

impl<'s> ReplacementTemplate<'s> {
    pub fn parse(source: &'s str, pattern: &CompiledRegex) -> Result<Self> {
        let fault = |reason| {
            Error::new("FORX0004", format!("the replacement \"{source}\" is not valid: {reason}"))
        };
        let (mut pieces, mut rest) = (Vec::new(), source);
        while let Some(mark) = rest.find(['\\', '$']).filter(|_| !pattern.is_literal()) {
            pieces.push(TemplatePart::Text(&rest[..mark]));
            let after = &rest[mark + 1..];
            let (piece, length) = if rest[mark..].starts_with('$') {
                let (group, digits) = group_number(after, pattern.group_count())
                    .ok_or_else(|| fault(r"a digit must follow $; write \$ for a dollar sign"))?;
                (TemplatePart::Group(group), digits)
            } else if after.starts_with(['\\', '$']) {
                (TemplatePart::Text(&after[..1]), 1)
            } else {
                return Err(fault(r"only \ or $ may follow a backslash; write \\ for a backslash"));
            };
            pieces.push(piece);
            rest = &after[length..];
        }
        pieces.push(TemplatePart::Text(rest));
        Ok(ReplacementTemplate(pieces))
    }

    /// Room for the groups that it uses.
    pub fn groups(&self) -> MatchedGroups {
        let used =
            self.0.iter().map(|it| if let TemplatePart::Group(group) = it { *group } else { 0 });
        MatchedGroups::up_to(used.max().unwrap_or(0))
    }

    /// Appends what replaces one match in `text`.
    pub fn write(&self, text: &str, groups: &MatchedGroups, output: &mut String) {
        output.extend(self.0.iter().map(|piece| match piece {
            TemplatePart::Text(literal) => *literal,
            TemplatePart::Group(group) => groups.get(*group).map_or("", |span| &text[span]),
        }));
    }
}

/// The longest number at the start of `text` that is a group or is below ten, and how many digits it has.
fn group_number(text: &str, group_count: usize) -> Option<(usize, usize)> {
    let numbers = text.bytes().take_while(u8::is_ascii_digit).scan(0, |number, digit| {
        *number = *number * 10 + usize::from(digit - b'0');
        Some(*number)
    });
    numbers.take_while(|number| *number <= group_count.max(9)).zip(1..).last()
}
