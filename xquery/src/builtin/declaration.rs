//! The declaration of a built-in function, and the reference to it that expressions hold.

use std::fmt;
use std::ops::RangeInclusive;

use xcleave_xml::QName;

use super::{BuiltinId, Effect, Flags, FocusUse, Reads, Returns, Stability};
use crate::{ItemType, SequenceType, Signature, namespaces};

/// What stands for the last argument when a call leaves it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ContextDefault {
    /// `.`
    Item,
    /// `fn:string(.)`
    String,
}

/// A signature as the specification writes it, and the properties that [`BuiltinRef`] gives.
#[derive(Clone, Copy)]
pub(crate) struct Declaration {
    pub text: &'static str,
    /// How many of the last parameters a call may leave out.
    pub optional: usize,
    pub id: Option<BuiltinId>,
    pub reads: &'static [Reads],
    pub input_limit: Option<usize>,
    pub streams_input: bool,
    pub focus: FocusUse,
    pub effect: Effect,
    pub stability: Stability,
    pub returns: Returns,
    pub flags: Flags,
    pub context_default: Option<ContextDefault>,
}

impl Declaration {
    pub const fn new(text: &'static str, streams_input: bool) -> Declaration {
        Declaration {
            text,
            optional: 0,
            id: None,
            reads: &[],
            input_limit: None,
            streams_input,
            focus: FocusUse::NONE,
            effect: Effect::Pure,
            stability: Stability::Immutable,
            returns: Returns::AsDeclared,
            flags: Flags::empty(),
            context_default: None,
        }
    }

    pub fn qname(&self) -> QName {
        let (prefix, local) = self.name().split_once(':').unwrap_or_default();
        let known = namespaces::PREDECLARED.iter().find(|(own, _)| *own == prefix);
        QName::new(prefix, known.map_or("", |(_, uri)| uri), local)
    }

    /// The name with its usual prefix.
    pub fn name(&self) -> &'static str {
        self.text.split_once('(').map_or(self.text, |(name, _)| name)
    }

    pub fn is_variadic(&self) -> bool {
        self.text.contains("...")
    }

    /// The numbers of arguments that a call may have.
    pub fn arities(&self) -> RangeInclusive<usize> {
        /// Keeps a reference such as `concat#4000000000` from filling the memory with its signature.
        const MOST_ARGUMENTS: usize = 1 << 20;
        let declared = self.text.matches('$').count();
        let fewest = declared - self.optional;
        fewest..=if self.is_variadic() { MOST_ARGUMENTS } else { declared }
    }
}

/// A declaration with the types that its text names.
pub(crate) struct ParsedDeclaration {
    pub declaration: Declaration,
    pub signature: Signature,
    /// Its position in the function library, where the evaluator finds its code.
    pub index: usize,
}

/// A built-in function with a given arity.
#[derive(Clone, Copy)]
pub struct BuiltinRef {
    parsed: &'static ParsedDeclaration,
    arity: usize,
}

impl BuiltinRef {
    pub(crate) fn new(parsed: &'static ParsedDeclaration, arity: usize) -> BuiltinRef {
        BuiltinRef { parsed, arity }
    }

    /// Its identifier, if it has one.
    #[inline]
    pub fn id(self) -> Option<BuiltinId> {
        self.parsed.declaration.id
    }

    /// The name with its usual prefix, such as `fn:count`, for messages.
    pub fn name(self) -> &'static str {
        self.parsed.declaration.name()
    }

    pub fn qname(self) -> QName {
        self.parsed.declaration.qname()
    }

    pub fn arity(self) -> usize {
        self.arity
    }

    /// The type of an argument.
    #[inline]
    pub fn param(self, index: usize) -> &'static SequenceType {
        let params = &self.parsed.signature.params;
        static ANY: SequenceType = SequenceType::ANY;
        params.get(index).or(params.last()).unwrap_or(&ANY)
    }

    /// The type of the result.
    pub fn result(self) -> &'static SequenceType {
        &self.parsed.signature.result
    }

    pub fn signature(self) -> Signature {
        let params = (0..self.arity).map(|index| self.param(index).clone()).collect();
        Signature { params, result: self.result().clone() }
    }

    /// What it reads of the nodes in an argument.
    pub fn reads(self, index: usize) -> Reads {
        match self.param(index).item {
            ItemType::Atomic(_) => Reads::VALUE,
            _ => self.parsed.declaration.reads.get(index).copied().unwrap_or(Reads::UNKNOWN),
        }
    }

    /// The most items of its first argument that it looks at.
    pub fn input_limit(self) -> Option<usize> {
        self.parsed.declaration.input_limit
    }

    /// What it reads of the focus.
    #[inline]
    pub fn focus(self) -> FocusUse {
        let declared = self.parsed.declaration.focus;
        if self.context_default().is_some() { declared.and(FocusUse::ITEM) } else { declared }
    }

    pub fn effect(self) -> Effect {
        self.parsed.declaration.effect
    }

    pub fn stability(self) -> Stability {
        self.parsed.declaration.stability
    }

    pub fn returns(self) -> Returns {
        self.parsed.declaration.returns
    }

    /// Whether it has all of `flags`.
    pub fn is(self, flags: Flags) -> bool {
        self.parsed.declaration.flags.contains(flags)
    }

    pub fn is_updating(self) -> bool {
        self.effect() == Effect::Updates
    }

    /// Whether it pulls its first argument item by item, and so never holds it whole.
    #[inline]
    pub fn streams_input(self) -> bool {
        self.parsed.declaration.streams_input
    }

    /// If this arity leaves out an argument: what stands for it, and the function that takes it.
    #[inline]
    pub(crate) fn context_default(self) -> Option<(ContextDefault, BuiltinRef)> {
        let default = self.parsed.declaration.context_default?;
        (self.arity < self.parsed.signature.params.len())
            .then_some((default, BuiltinRef { arity: self.arity + 1, ..self }))
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.parsed.index
    }
}

impl fmt::Debug for BuiltinRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name(), self.arity)
    }
}
