//! A scan as kernels.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_atomic::{ArithmeticOp, AtomicType, Collation, CompareOp};
use xcleave_static_analyzer::StageSink;
use xcleave_xml::NodeKind;
use xcleave_xml::view::TapeStep;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, InsertPosition, SetOp, Slot, Span};
use xcleave_xquery::{BuiltinId, FocusUse, StaticContext};

/// How one scan runs on columns.
#[derive(Debug)]
pub struct ColumnScan {
    /// They make the rows.
    pub(crate) clauses: Vec<RowClause>,
    pub(crate) output: ScanOutput,
    /// Whether the nodes that become items need only their subtrees and the tags of their ancestors.
    pub(crate) takes_excerpts: bool,
}

/// What becomes of the rows of a scan.
#[derive(Debug)]
pub(crate) enum ScanOutput {
    Items(Kernel),
    /// The keys of a grouping, and what each row adds to each of its columns.
    Groups {
        keys: Vec<Kernel>,
        values: Vec<Kernel>,
    },
    /// The changes that this kernel makes are patches of the source.
    Patches(Kernel),
    /// The general evaluator goes on from each row, with the rest of the stage.
    Tuples(Bindings, Vec<Clause>, Box<StageSink>),
}

/// What all the items of a kernel are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Yields {
    Nothing,
    /// Nodes on the tape, of this kind if it is known.
    Nodes(Option<NodeKind>),
    Atomics,
    /// Anything but nodes on the tape.
    Items,
}

#[derive(Debug)]
pub(crate) struct Kernel {
    pub op: Box<Op>,
    pub yields: Yields,
}

#[derive(Debug)]
pub(crate) enum Op {
    /// An expression that has the same value for all rows.
    Constant(Expr),
    Document,
    Focus,
    Position,
    Size,
    Variable(Slot),

    /// A step from all nodes of each row. Its nodes are distinct and in document order.
    Step(Kernel, TapeStep),
    /// The nodes that the part owns.
    Owned(Kernel),
    /// Whether a row has a node that may lie in other parts too.
    MayBeCut(Kernel),
    /// The nodes of each row, distinct and in document order.
    Sort(Kernel),
    /// The same nodes, which must be in document order across the rows.
    InOrder(Kernel),
    Set(SetOp, Kernel, Kernel),
    /// The items that a predicate keeps, by their position if it gives a number.
    Filter(Kernel, Kernel),
    /// The result for each of the rows that the clauses make of a row.
    Loop(Vec<RowClause>, Kernel),
    Sequence(Vec<Kernel>),
    If(Kernel, Kernel, Kernel),
    /// `or` if the operand that decides is true, and else `and`.
    Logic {
        decisive: bool,
        operands: Vec<Kernel>,
    },

    Atomize(Kernel),
    /// Nodes on the tape as nodes of a tree.
    Trees(Kernel),
    Compare(Comparison),
    Arithmetic(ArithmeticOp, Kernel, Kernel),
    Cast {
        operand: Kernel,
        target: AtomicType,
        allows_empty: bool,
    },
    Call(BuiltinId, Vec<Kernel>),
    Map(Vec<(SmolStr, Kernel)>),
    Array(Kernel),

    /// An expression that has no kernel.
    General(Expr, Demand, Bindings),
    /// A change to each target.
    Change(Kernel, Action),
}

/// Of atomized operands.
#[derive(Debug)]
pub(crate) struct Comparison {
    pub op: CompareOp,
    pub is_general: bool,
    pub collation: Collation,
    pub left: Kernel,
    pub right: Kernel,
}

/// What makes rows of rows.
#[derive(Debug)]
pub(crate) enum RowClause {
    /// A row for each item, which is its context item.
    Focus(Kernel),
    /// The same with a variable for the item, and one for its position.
    For(Slot, Option<Slot>, Kernel),
    Let(Slot, Kernel),
    Where(Kernel),
}

/// What is asked of the general evaluator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    Items,
    /// The same of an expression that gives at most one atomic value.
    Scalar,
    EffectiveBoolean,
    /// Whether, as a predicate, it keeps the context item.
    Keeps,
}

/// What the general evaluator is given of a row.
#[derive(Debug, Default)]
pub(crate) struct Bindings {
    pub variables: Vec<(Slot, Kernel)>,
    pub focus: FocusUse,
    /// Whether the context item is given, and is a node on the tape.
    pub has_node_focus: bool,
}

#[derive(Debug)]
pub(crate) enum Action {
    Delete,
    /// The new value, as one string.
    ReplaceValue(Kernel),
    /// A name in no namespace.
    Rename(SmolStr),
    /// New nodes at this position, or without one, in the place of the target.
    Put(Option<InsertPosition>, Kernel, Arc<StaticContext>),
}

impl Yields {
    /// What items are that come from one or the other.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nothing, only) | (only, Self::Nothing) => only,
            _ if self == other => self,
            (Self::Nodes(_), Self::Nodes(_)) => Self::Nodes(None),
            _ => Self::Items,
        }
    }

    pub fn is_nodes(self) -> bool {
        matches!(self, Self::Nodes(_))
    }
}

impl RowClause {
    pub fn kernel(&self) -> &Kernel {
        let (Self::Focus(kernel)
        | Self::For(.., kernel)
        | Self::Let(_, kernel)
        | Self::Where(kernel)) = self;
        kernel
    }
}

impl Bindings {
    pub fn kernels(&self) -> impl Iterator<Item = &Kernel> {
        self.variables.iter().map(|(_, kernel)| kernel)
    }

    pub fn needs_trees(&self) -> bool {
        self.has_node_focus || self.kernels().any(|kernel| kernel.yields.is_nodes())
    }
}

impl Kernel {
    pub fn new(op: Op, yields: Yields) -> Self {
        Self { op: Box::new(op), yields }
    }

    /// Whether it changes nothing, and takes no more than one value for each row from the general evaluator. Only then is
    /// it sure to be cheap to have its items for all rows at once.
    pub fn is_pure(&self) -> bool {
        match &*self.op {
            Op::General(_, demand, _) => *demand != Demand::Items,
            Op::Change(..) => false,
            _ => self.operands().into_iter().all(Self::is_pure),
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(*self.op, Op::Constant(_))
    }

    fn operands(&self) -> Vec<&Self> {
        match &*self.op {
            Op::Constant(_) | Op::Document | Op::Focus | Op::Position | Op::Size => vec![],
            Op::Variable(_) => vec![],
            Op::Step(only, _) | Op::Owned(only) | Op::Sort(only) | Op::InOrder(only) => vec![only],
            Op::Atomize(only) | Op::Trees(only) | Op::Array(only) | Op::MayBeCut(only) => {
                vec![only]
            }
            Op::Cast { operand, .. } => vec![operand],
            Op::Set(_, left, right) | Op::Filter(left, right) | Op::Arithmetic(_, left, right) => {
                vec![left, right]
            }
            Op::Compare(comparison) => vec![&comparison.left, &comparison.right],
            Op::Loop(clauses, result) => {
                clauses.iter().map(RowClause::kernel).chain([result]).collect()
            }
            Op::Sequence(all) | Op::Logic { operands: all, .. } | Op::Call(_, all) => {
                all.iter().collect()
            }
            Op::If(condition, then, otherwise) => vec![condition, then, otherwise],
            Op::Map(entries) => entries.iter().map(|(_, value)| value).collect(),
            Op::General(_, _, bindings) => bindings.kernels().collect(),
            Op::Change(target, Action::Delete | Action::Rename(_)) => vec![target],
            Op::Change(target, Action::ReplaceValue(new) | Action::Put(_, new, _)) => {
                vec![target, new]
            }
        }
    }
}

impl ColumnScan {
    /// All its kernels, each before its operands.
    fn kernels(&self) -> impl Iterator<Item = &Kernel> {
        let mut pending: Vec<&Kernel> = self.clauses.iter().map(RowClause::kernel).collect();
        match &self.output {
            ScanOutput::Items(kernel) | ScanOutput::Patches(kernel) => pending.push(kernel),
            ScanOutput::Groups { keys, values } => pending.extend(keys.iter().chain(values)),
            ScanOutput::Tuples(bindings, ..) => pending.extend(bindings.kernels()),
        }
        pending.reverse();
        std::iter::from_fn(move || {
            let kernel = pending.pop()?;
            pending.extend(kernel.operands().into_iter().rev());
            Some(kernel)
        })
    }

    /// Whether it reads the part's tape at all.
    pub(crate) fn reads_tape(&self) -> bool {
        self.kernels().any(|kernel| matches!(*kernel.op, Op::Document))
    }

    /// In how many places nodes on the tape become items.
    pub(crate) fn tree_count(&self) -> usize {
        let inner = self.kernels().filter(|kernel| match &*kernel.op {
            Op::General(_, _, bindings) => bindings.needs_trees(),
            op => matches!(op, Op::Trees(_)),
        });
        let last = match &self.output {
            ScanOutput::Items(items) => items.yields.is_nodes(),
            ScanOutput::Tuples(bindings, ..) => bindings.needs_trees(),
            ScanOutput::Groups { .. } | ScanOutput::Patches(_) => false,
        };
        inner.count() + usize::from(last)
    }

    /// The expressions that it leaves to the general evaluator.
    pub fn general_exprs(&self) -> Vec<Span> {
        let inner = self.kernels().filter_map(|kernel| match &*kernel.op {
            Op::General(expr, ..) => Some(expr.span),
            _ => None,
        });
        let mut spans: Vec<_> = inner.collect();
        if let ScanOutput::Tuples(bindings, clauses, sink) = &self.output {
            let mut add = |expr: &Expr| {
                spans.extend((!bindings.is_given(expr)).then_some(expr.span));
            };
            clauses.iter().for_each(|clause| clause.for_each_child(&mut add));
            sink.for_each_expr(&mut add);
        }
        spans
    }
}

impl Bindings {
    fn is_given(&self, expr: &Expr) -> bool {
        let is_bound = |slot| self.variables.iter().any(|(own, _)| *own == slot);
        matches!(expr.kind, ExprKind::Local(slot) if is_bound(slot))
    }
}
