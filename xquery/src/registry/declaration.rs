//! The declaration of a built-in function.

use super::{Args, Effect, FocusUse, Reads};
use crate::{Context, Cursor, Result, Sequence};

type Eager = fn(&mut Context<'_>, &Args<'_>) -> Result<Sequence>;
type Fold = for<'a> fn(&mut Context<'a>, Cursor<'a>, &Args<'_>) -> Result<Sequence>;
type Transform = for<'a> fn(&mut Context<'a>, Cursor<'a>, &Args<'_>) -> Result<Cursor<'a>>;

#[derive(Clone, Copy)]
pub(crate) enum Implementation {
    Eager(Eager),
    Fold(Fold),
    Stream(Transform),
}

/// What stands for the last argument when a call leaves it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ContextDefault {
    /// `.`
    Item,
    /// `fn:string(.)`
    String,
}

/// One arity of a built-in function: its signature as the specification writes it, what it reads, and its code.
///
/// A signature whose parameters end with `...` repeats the last one.
#[derive(Clone, Copy)]
pub struct Builtin {
    pub(super) text: &'static str,
    pub(crate) implementation: Implementation,
    pub(super) reads: &'static [Reads],
    pub(super) focus: FocusUse,
    pub(super) effect: Effect,
    pub(super) first_check: Option<fn(&Sequence) -> Result<()>>,
    pub(super) context_default: Option<ContextDefault>,
    pub(super) atomizes_input: bool,
}

impl Builtin {
    const fn with(text: &'static str, implementation: Implementation) -> Builtin {
        Builtin {
            text,
            implementation,
            reads: &[],
            focus: FocusUse::NONE,
            effect: Effect::Pure,
            first_check: None,
            context_default: None,
            atomizes_input: false,
        }
    }

    /// A function that takes and returns whole sequences.
    pub const fn new(signature: &'static str, body: Eager) -> Builtin {
        Builtin::with(signature, Implementation::Eager(body))
    }

    /// A function that pulls its first argument from a cursor. In the [`Args`] that argument is empty.
    pub const fn fold(signature: &'static str, body: Fold) -> Builtin {
        Builtin::with(signature, Implementation::Fold(body))
    }

    /// Like [`Builtin::fold`], but the result is a cursor too.
    pub const fn stream(signature: &'static str, body: Transform) -> Builtin {
        Builtin::with(signature, Implementation::Stream(body))
    }

    /// Declares what it reads of the nodes in each argument.
    pub const fn reads(self, reads: &'static [Reads]) -> Builtin {
        Builtin { reads, ..self }
    }

    /// Declares what it reads of the focus.
    pub const fn focus(self, focus: FocusUse) -> Builtin {
        Builtin { focus, ..self }
    }

    pub const fn effect(self, effect: Effect) -> Builtin {
        Builtin { effect, ..self }
    }

    /// Declares a condition on the first argument that its type cannot state. Like the type, it is
    /// checked before the next argument is evaluated, and a failure points at the argument.
    pub const fn checks_first(self, check: fn(&Sequence) -> Result<()>) -> Builtin {
        Builtin { first_check: Some(check), ..self }
    }

    /// Declares that it atomizes the items of its cursor itself, so that its errors can name their nodes.
    pub const fn atomizes_input(self) -> Builtin {
        Builtin { atomizes_input: true, ..self }
    }

    /// Also declares the form without the last argument, for which `.` then stands.
    pub const fn or_context_item(self) -> Builtin {
        Builtin { context_default: Some(ContextDefault::Item), ..self }
    }

    /// Also declares the form without the last argument, for which `fn:string(.)` then stands.
    pub const fn or_context_string(self) -> Builtin {
        Builtin { context_default: Some(ContextDefault::String), ..self }
    }

    /// The name with its usual prefix.
    pub(super) fn name(&self) -> &'static str {
        self.text.split_once('(').map_or(self.text, |(name, _)| name)
    }

    pub(super) fn is_variadic(&self) -> bool {
        self.text.contains("...")
    }

    /// The numbers of arguments that a call may have.
    pub(super) fn arities(&self) -> std::ops::RangeInclusive<usize> {
        /// Keeps a reference such as `concat#4000000000` from filling the memory with its signature.
        const MOST_ARGUMENTS: usize = 1 << 20;
        let declared = self.text.matches('$').count();
        let fewest = declared.saturating_sub(self.context_default.is_some().into());
        fewest..=if self.is_variadic() { MOST_ARGUMENTS } else { declared }
    }
}
