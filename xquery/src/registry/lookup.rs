//! Finds built-in functions by name. A signature is parsed when its function is first used.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{LazyLock, OnceLock};

use xcleave_xml::QName;

use super::{Builtin, ContextDefault, Effect, FocusUse, Implementation, Reads};
use crate::{Error, ItemType, Result, SequenceType, Signature, namespaces};

/// The functions that the evaluator computes itself where it can do so without making a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Intrinsic {
    Count,
    Exists,
    Empty,
    Not,
    Boolean,
}

struct Entry {
    builtin: &'static Builtin,
    parsed: OnceLock<Option<Parsed>>,
}

struct Parsed {
    builtin: &'static Builtin,
    signature: Signature,
    intrinsic: Option<Intrinsic>,
}

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let builtins = crate::functions::LIBRARY.iter().copied().flatten();
    builtins.map(|builtin| Entry { builtin, parsed: OnceLock::new() }).collect()
});

impl Parsed {
    fn new(builtin: &'static Builtin) -> Result<Parsed> {
        let malformed =
            || Error::new("XPST0003", format!("the signature {} is malformed", builtin.text));
        let text = builtin.text[builtin.name().len()..].replace(", ...", "");
        // Without the names of the parameters, what is left is a function test.
        let mut pieces = text.split('$');
        let mut test = format!("function{}", pieces.next().unwrap_or_default());
        for piece in pieces {
            test.push_str(piece.split_once(" as ").ok_or_else(malformed)?.1);
        }
        let ItemType::Function(Some(signature)) = SequenceType::parse(&test)?.item else {
            return Err(malformed());
        };
        let intrinsic = match builtin.name() {
            "fn:count" => Some(Intrinsic::Count),
            "fn:exists" => Some(Intrinsic::Exists),
            "fn:empty" => Some(Intrinsic::Empty),
            "fn:not" => Some(Intrinsic::Not),
            "fn:boolean" => Some(Intrinsic::Boolean),
            _ => None,
        };
        Ok(Parsed { builtin, signature: (*signature).clone(), intrinsic })
    }
}

impl Entry {
    fn with_arity(&'static self, arity: usize) -> Option<BuiltinRef> {
        if !self.builtin.arities().contains(&arity) {
            return None;
        }
        Some(BuiltinRef {
            parsed: self.parsed.get_or_init(|| Parsed::new(self.builtin).ok()).as_ref()?,
            arity,
        })
    }
}

fn qualified(name: &str) -> QName {
    let (prefix, local) = name.split_once(':').unwrap_or(("", name));
    let uri =
        namespaces::PREDECLARED.iter().find(|(own, _)| *own == prefix).map_or("", |(_, uri)| uri);
    QName::new(prefix, uri, local)
}

/// The name of every built-in function, once for each declaration, and the arities that it declares.
pub(crate) fn declared_arities() -> impl Iterator<Item = (QName, RangeInclusive<usize>)> {
    ENTRIES.iter().map(|entry| (qualified(entry.builtin.name()), entry.builtin.arities()))
}

/// A built-in function with a given arity.
#[derive(Clone, Copy)]
pub struct BuiltinRef {
    parsed: &'static Parsed,
    arity: usize,
}

impl BuiltinRef {
    /// Finds a function by its name with the usual prefix, such as `fn:count`.
    pub fn named(name: &str, arity: usize) -> Option<BuiltinRef> {
        let is_named = |entry: &&Entry| {
            entry.builtin.text.strip_prefix(name).is_some_and(|rest| rest.starts_with('('))
        };
        ENTRIES.iter().filter(is_named).find_map(|entry| entry.with_arity(arity))
    }

    /// Finds a function by its expanded name.
    pub fn find(name: &QName, arity: usize) -> Option<BuiltinRef> {
        let (prefix, _) = namespaces::PREDECLARED.iter().find(|(_, uri)| *uri == name.uri())?;
        BuiltinRef::named(&format!("{prefix}:{}", name.local()), arity)
    }

    /// Every declaration with its least arity, or its text if the signature is malformed.
    pub fn all() -> impl Iterator<Item = Result<BuiltinRef, &'static str>> {
        ENTRIES.iter().map(|entry| {
            entry.with_arity(*entry.builtin.arities().start()).ok_or(entry.builtin.text)
        })
    }

    /// The name with its usual prefix, such as `fn:count`.
    pub fn name(self) -> &'static str {
        self.parsed.builtin.name()
    }

    pub fn qname(self) -> QName {
        qualified(self.name())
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
        Signature {
            params: (0..self.arity).map(|index| self.param(index).clone()).collect(),
            result: self.result().clone(),
        }
    }

    /// What it reads of the nodes in an argument.
    pub fn reads(self, index: usize) -> Reads {
        match self.param(index).item {
            ItemType::Atomic(_) => Reads::VALUE,
            _ => self.parsed.builtin.reads.get(index).copied().unwrap_or(Reads::UNKNOWN),
        }
    }

    /// Checks what the type of an argument cannot state.
    #[inline]
    pub(crate) fn check(self, index: usize, value: &crate::Sequence) -> crate::Result<()> {
        self.parsed.builtin.first_check.filter(|_| index == 0).map_or(Ok(()), |check| check(value))
    }

    /// What it reads of the focus.
    #[inline]
    pub fn focus(self) -> FocusUse {
        let declared = self.parsed.builtin.focus;
        if self.context_default().is_some() { declared.and(FocusUse::ITEM) } else { declared }
    }

    pub fn effect(self) -> Effect {
        self.parsed.builtin.effect
    }

    pub fn is_updating(self) -> bool {
        self.effect() == Effect::Updates
    }

    /// Whether it pulls its first argument item by item, and so never holds it whole.
    pub fn streams_input(self) -> bool {
        !matches!(self.implementation(), Implementation::Eager(_))
    }

    pub(crate) fn atomizes_input(self) -> bool {
        self.parsed.builtin.atomizes_input
    }

    /// If this arity leaves out an argument: what stands for it, and the function that takes it.
    #[inline]
    pub(crate) fn context_default(self) -> Option<(ContextDefault, BuiltinRef)> {
        let default = self.parsed.builtin.context_default?;
        (self.arity < self.parsed.signature.params.len())
            .then_some((default, BuiltinRef { arity: self.arity + 1, ..self }))
    }

    #[inline]
    pub(crate) fn implementation(self) -> Implementation {
        self.parsed.builtin.implementation
    }

    #[inline]
    pub(crate) fn intrinsic(self) -> Option<Intrinsic> {
        self.parsed.intrinsic
    }
}

impl fmt::Debug for BuiltinRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name(), self.arity)
    }
}
