//! How a built-in function is defined: a declaration and its code.

use super::{Args, Context, Cursor};
use crate::builtin::{ContextDefault, Declaration};
use crate::{BuiltinId, Effect, Flags, FocusUse, Reads, Result, Returns, Sequence, Stability};

type Eager = fn(&mut Context<'_>, &Args<'_>) -> Result<Sequence>;
type Fold = for<'a> fn(&mut Context<'a>, Cursor<'a>, &Args<'_>) -> Result<Sequence>;
type Transform = for<'a> fn(&mut Context<'a>, Cursor<'a>, &Args<'_>) -> Result<Cursor<'a>>;

#[derive(Clone, Copy)]
pub(super) enum Implementation {
    Eager(Eager),
    Fold(Fold),
    Stream(Transform),
}

/// A built-in function: its signature as the specification writes it, its properties, and its code.
///
/// A signature whose parameters end with `...` repeats the last one.
#[derive(Clone, Copy)]
pub(crate) struct Builtin {
    pub declaration: Declaration,
    pub(super) implementation: Implementation,
    pub(super) first_check: Option<fn(&Sequence) -> Result<()>>,
    pub(super) atomizes_input: bool,
}

impl Builtin {
    const fn with(text: &'static str, implementation: Implementation) -> Builtin {
        let streams_input = !matches!(implementation, Implementation::Eager(_));
        let declaration = Declaration::new(text, streams_input);
        Builtin { declaration, implementation, first_check: None, atomizes_input: false }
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

    /// Also declares the forms without the last `count` arguments, which its code then sees as absent.
    pub const fn optional(mut self, count: usize) -> Builtin {
        self.declaration.optional = count;
        self
    }

    pub const fn id(mut self, id: BuiltinId) -> Builtin {
        self.declaration.id = Some(id);
        self
    }

    /// Declares what it reads of the nodes in each argument.
    pub const fn reads(mut self, reads: &'static [Reads]) -> Builtin {
        self.declaration.reads = reads;
        self
    }

    /// Declares the most items of its first argument that it looks at.
    pub const fn input_limit(mut self, items: usize) -> Builtin {
        self.declaration.input_limit = Some(items);
        self
    }

    /// Declares what it reads of the focus.
    pub const fn focus(mut self, focus: FocusUse) -> Builtin {
        self.declaration.focus = focus;
        self
    }

    pub const fn effect(mut self, effect: Effect) -> Builtin {
        self.declaration.effect = effect;
        self
    }

    pub const fn stability(mut self, stability: Stability) -> Builtin {
        self.declaration.stability = stability;
        self
    }

    pub const fn returns(mut self, returns: Returns) -> Builtin {
        self.declaration.returns = returns;
        self
    }

    pub const fn flags(mut self, flags: Flags) -> Builtin {
        self.declaration.flags = flags;
        self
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
        self.or_context(ContextDefault::Item)
    }

    /// Also declares the form without the last argument, for which `fn:string(.)` then stands.
    pub const fn or_context_string(self) -> Builtin {
        self.or_context(ContextDefault::String)
    }

    const fn or_context(mut self, default: ContextDefault) -> Builtin {
        self.declaration.context_default = Some(default);
        self.optional(1)
    }
}
