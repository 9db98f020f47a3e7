//! Conditions on several nodes at once, and how they become a pattern about one.

use super::{Edge, Pattern};

/// A larger constraint is given up, which bounds the work of the analysis and of a look-up.
const LARGEST: usize = 120;

/// Stands for one element or document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NodeVariable(pub usize);

impl NodeVariable {
    pub const DOCUMENT: Self = Self(0);
}

/// A condition without negation.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Constraint {
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
    At(NodeVariable, Pattern),
}

impl Constraint {
    pub const ALWAYS: Self = Self::All(Vec::new());
    pub const NEVER: Self = Self::Any(Vec::new());

    pub fn when(condition: bool) -> Self {
        if condition { Self::ALWAYS } else { Self::NEVER }
    }

    pub fn at(variable: NodeVariable, pattern: Pattern) -> Self {
        match pattern {
            _ if pattern == Pattern::NEVER => Self::NEVER,
            _ if pattern.is_always() || pattern.size() > LARGEST => Self::ALWAYS,
            _ => Self::At(variable, pattern),
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        let flat = operands.into_iter().flat_map(|operand| match operand {
            Self::All(inner) => inner,
            other => vec![other],
        });
        Self::gather(flat, Self::All, Pattern::all, Self::NEVER)
    }

    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        let flat = operands.into_iter().flat_map(|operand| match operand {
            Self::Any(inner) => inner,
            other => vec![other],
        });
        Self::gather(flat, Self::Any, Pattern::any, Self::ALWAYS)
    }

    pub fn or(self, other: Self) -> Self {
        Self::any([self, other])
    }

    /// What follows if it holds for some node `to` that lies along `edge` from `from`.
    pub fn for_some(self, from: NodeVariable, edge: &Edge, to: NodeVariable) -> Self {
        match self {
            Self::Any(operands) => {
                Self::any(operands.into_iter().map(|operand| operand.for_some(from, edge, to)))
            }
            _ => {
                let step = Pattern::step(edge.clone(), self.about(to));
                Self::all([Self::at(from, step), self.without(to)])
            }
        }
    }

    /// What it says of one node, whatever the others are like.
    pub fn about(&self, variable: NodeVariable) -> Pattern {
        match self {
            Self::All(operands) => Pattern::all(operands.iter().map(|each| each.about(variable))),
            Self::Any(operands) => Pattern::any(operands.iter().map(|each| each.about(variable))),
            Self::At(own, pattern) if *own == variable => pattern.clone(),
            Self::At(..) => Pattern::ALWAYS,
        }
    }

    fn without(self, variable: NodeVariable) -> Self {
        match self {
            Self::All(operands) => {
                Self::all(operands.into_iter().map(|each| each.without(variable)))
            }
            Self::Any(operands) => {
                Self::any(operands.into_iter().map(|each| each.without(variable)))
            }
            Self::At(own, _) if own == variable => Self::ALWAYS,
            other => other,
        }
    }

    /// Joins the operands that are about the same node. `decisive` settles the whole.
    fn gather(
        operands: impl Iterator<Item = Self>,
        connect: fn(Vec<Self>) -> Self,
        join: fn([Pattern; 2]) -> Pattern,
        decisive: Self,
    ) -> Self {
        let mut kept: Vec<Self> = Vec::new();
        for mut operand in operands {
            if let Self::At(variable, pattern) = &operand
                && let Some(index) = kept
                    .iter()
                    .position(|earlier| matches!(earlier, Self::At(own, _) if own == variable))
            {
                let earlier = kept.remove(index).about(*variable);
                operand = Self::at(*variable, join([earlier, pattern.clone()]));
            }
            if operand == decisive {
                return decisive;
            } else if !kept.contains(&operand) {
                kept.push(operand);
            }
        }
        let constraint = <[Self; 1]>::try_from(kept).map_or_else(connect, |[only]| only);
        if constraint.size() > LARGEST { Self::ALWAYS } else { constraint }
    }

    fn size(&self) -> usize {
        match self {
            Self::All(operands) | Self::Any(operands) => {
                1 + operands.iter().map(Self::size).sum::<usize>()
            }
            Self::At(_, pattern) => pattern.size(),
        }
    }
}
