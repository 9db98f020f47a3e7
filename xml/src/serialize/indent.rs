//! Decides, without looking ahead, where whitespace may be added.

/// Deeper levels are not indented further, so that the output stays linear in the input.
const MAX_LEVELS: usize = 64;

/// What came last in an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Last {
    #[default]
    Nothing,
    /// Markup that whitespace may follow.
    Block,
    /// Markup that whitespace must not follow.
    Inline,
}

/// The markup that is about to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Markup {
    /// An element around which whitespace means nothing.
    Block,
    /// An HTML element around which whitespace shows.
    Inline,
    /// A comment or an instruction, which may stand in the midst of text.
    Aside,
}

/// The state of indentation in the content of one element, or at the top.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layout {
    /// Whether the content must stay as it is.
    pub is_frozen: bool,
    last: Last,
}

impl Layout {
    pub fn frozen_if(is_frozen: bool) -> Self {
        Self { is_frozen, last: Last::Nothing }
    }

    /// Notes a child that is markup, and tells whether it starts a line. Any `whitespace` before it
    /// is then left out.
    pub fn starts_line(&mut self, markup: Markup, whitespace: &str) -> bool {
        let starts_line = !self.is_frozen
            && self.last != Last::Inline
            && match markup {
                Markup::Block => true,
                Markup::Inline => false,
                Markup::Aside => self.last == Last::Block || whitespace.contains('\n'),
            };
        self.last = match markup {
            Markup::Block => Last::Block,
            Markup::Inline => Last::Inline,
            Markup::Aside if starts_line => Last::Block,
            Markup::Aside => self.last,
        };
        starts_line
    }

    /// Whether the end tag starts a line.
    pub fn ends_on_new_line(self) -> bool {
        !self.is_frozen && self.last == Last::Block
    }
}

pub(super) fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth.min(MAX_LEVELS)));
}
