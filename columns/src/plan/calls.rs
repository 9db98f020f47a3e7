//! The kernels of built-in functions.

use xcleave_xquery::BuiltinId as Id;
use xcleave_xquery::ir::{BuiltinCall, Expr, Span};

use super::KernelPlanner;
use super::exprs::atomize;
use crate::kernel::{Kernel, Op, Yields};

/// A call of a function that gives atomic values.
pub(super) fn call(id: Id, args: Vec<Kernel>) -> Kernel {
    Kernel::new(Op::Call(id, args), Yields::Atomics)
}

/// `string-join(values, separator)`
pub(super) fn joined(values: Kernel, separator: &str, span: Span) -> Kernel {
    let separator = Kernel::new(Op::Constant(Expr::literal(separator, span)), Yields::Atomics);
    call(Id::StringJoin, vec![values, separator])
}

impl KernelPlanner<'_> {
    pub(super) fn call(&mut self, builtin: &BuiltinCall) -> Option<Kernel> {
        let id = builtin.function.id()?;
        let by_codepoint = builtin.statics.default_collation.is_codepoint();
        let args = match (id, &builtin.args[..]) {
            (_, []) => return None,
            (Id::Data, [only]) => return self.atomized(only),
            (Id::Not | Id::Boolean, [only]) => vec![self.condition(only)?],
            (Id::Count | Id::Exists | Id::Empty, [only]) => vec![self.pure(only)?],
            (Id::Name | Id::LocalName, [only]) => vec![self.nodes(only)?],
            (Id::Head | Id::ZeroOrOne | Id::ExactlyOne, [only]) => {
                let only = self.pure(only)?;
                return Some(Kernel { yields: only.yields, ..call(id, vec![only]) });
            }
            // An array has no string value, though it can be atomized.
            (Id::String, [only]) => {
                vec![atomize(self.pure(only).filter(|only| only.yields != Yields::Items)?)]
            }
            (Id::Contains | Id::StartsWith | Id::EndsWith, [_, _])
            | (Id::SubstringBefore | Id::SubstringAfter, [_, _])
                if by_codepoint =>
            {
                self.atomized_args(builtin)?
            }
            (Id::Number | Id::Concat | Id::StringJoin | Id::StringLength | Id::Substring, _)
            | (
                Id::NormalizeSpace | Id::UpperCase | Id::LowerCase | Id::Matches | Id::Tokenize,
                _,
            ) => self.atomized_args(builtin)?,
            _ => return None,
        };
        Some(call(id, args))
    }

    fn atomized_args(&mut self, builtin: &BuiltinCall) -> Option<Vec<Kernel>> {
        builtin.args.iter().map(|arg| self.atomized(arg)).collect()
    }
}
