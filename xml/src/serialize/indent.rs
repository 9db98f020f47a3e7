//! Decides, without looking ahead, where whitespace may be added.

/// Deeper levels are not indented further, so that the output stays linear in the input.
const MAX_LEVELS: usize = 64;

/// What came last in an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum LastChild {
    #[default]
    Nothing,
    /// Markup that whitespace may follow.
    Block,
    /// Markup that whitespace must not follow.
    Inline,
}

/// The markup that is about to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MarkupKind {
    /// An element around which whitespace means nothing.
    Block,
    /// An HTML element around which whitespace shows.
    Inline,
    /// A comment or an instruction, which may stand in the midst of text.
    CommentOrInstruction,
}

/// The state of indentation in the content of one element, or at the top.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct IndentState {
    /// Whether the content must stay as it is.
    pub is_frozen: bool,
    last: LastChild,
}

impl IndentState {
    pub fn frozen_if(is_frozen: bool) -> Self {
        Self { is_frozen, last: LastChild::Nothing }
    }

    /// Notes a child that is markup, and tells whether it starts a line. Any `whitespace` before it
    /// is then left out.
    pub fn starts_line(&mut self, markup: MarkupKind, whitespace: &str) -> bool {
        let starts_line = !self.is_frozen
            && self.last != LastChild::Inline
            && match markup {
                MarkupKind::Block => true,
                MarkupKind::Inline => false,
                MarkupKind::CommentOrInstruction => {
                    self.last == LastChild::Block || whitespace.contains('\n')
                }
            };
        self.last = match markup {
            MarkupKind::Block => LastChild::Block,
            MarkupKind::Inline => LastChild::Inline,
            MarkupKind::CommentOrInstruction if starts_line => LastChild::Block,
            MarkupKind::CommentOrInstruction => self.last,
        };
        starts_line
    }

    /// Whether the end tag starts a line.
    pub fn ends_on_new_line(self) -> bool {
        !self.is_frozen && self.last == LastChild::Block
    }
}

pub(super) fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth.min(MAX_LEVELS)));
}
