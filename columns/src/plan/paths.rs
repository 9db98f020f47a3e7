//! The kernels of steps, paths, predicates and set operators.

use xcleave_static_analyzer::{HostOp, LargeOp};
use xcleave_xml::NodeKind;
use xcleave_xml::view::{TapeAxis, TapeNameTest, TapeStep, TapeTest};
use xcleave_xquery::ir::{Axis, Expr, ExprKind, NameTest, NodeTest, Step};

use super::KernelPlanner;
use crate::kernel::{Demand, Kernel, Op, Yields};

/// What is done with the nodes of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Onward {
    Anything,
    /// Only a step to their children or attributes, which other nodes than elements and documents do not have.
    Down,
}

fn name_test(test: &NameTest) -> TapeNameTest {
    let (local, uri, prefix) = match test {
        NameTest::Any => (None, None, None),
        NameTest::Name(name) => (Some(name.local().into()), Some(name.uri().into()), None),
        NameTest::Namespace(uri) => (None, Some(uri.clone()), None),
        NameTest::Local(local) => (Some(local.clone()), None, None),
        NameTest::Written(name) => {
            (name.local.clone(), name.uri.clone(), Some(name.prefix.clone()))
        }
    };
    TapeNameTest { local, uri, prefix }
}

/// The step on the tape, and the kind of its nodes. The tape has no comments and no instructions for `node()` to find.
fn tape_step(step: &Step, onward: Onward) -> Option<(TapeStep, Option<NodeKind>)> {
    let axis = match step.axis {
        Axis::Child => TapeAxis::Child,
        Axis::Descendant => TapeAxis::Descendant,
        Axis::DescendantOrSelf => TapeAxis::DescendantOrSelf,
        Axis::Itself => TapeAxis::Itself,
        Axis::Attribute => TapeAxis::Attribute,
        Axis::Parent => TapeAxis::Parent,
        _ => return None,
    };
    let (test, kind) = match (&step.test, axis == TapeAxis::Attribute) {
        (NodeTest::Element(name), false) => (TapeTest::Named(name_test(name)), NodeKind::Element),
        (NodeTest::Attribute(name), true) => {
            (TapeTest::Named(name_test(name)), NodeKind::Attribute)
        }
        (NodeTest::Text, false) => (TapeTest::Text, NodeKind::Text),
        (NodeTest::Any, false)
            if axis == TapeAxis::Parent || onward == Onward::Down && step.predicates.is_empty() =>
        {
            return Some((TapeStep { axis, test: TapeTest::Container }, None));
        }
        _ => return None,
    };
    Some((TapeStep { axis, test }, Some(kind)))
}

fn sorted(nodes: Kernel) -> Kernel {
    let yields = nodes.yields;
    Kernel::new(Op::Sort(nodes), yields)
}

impl KernelPlanner<'_> {
    pub(super) fn path(&mut self, expr: &Expr) -> Option<Kernel> {
        match &expr.kind {
            ExprKind::Host { args, .. } => match (self.logical.operator(expr)?, &args[..]) {
                _ if self.is_part(expr) => {
                    Some(Kernel::new(Op::Document, Yields::Nodes(Some(NodeKind::Document))))
                }
                (HostOp::Owned, [path]) => {
                    let nodes = self.nodes(path)?;
                    let yields = nodes.yields;
                    Some(Kernel::new(Op::Owned(nodes), yields))
                }
                // What is meant for a large node is right for any.
                (HostOp::Large(LargeOp::IsLarge), [nodes]) => {
                    Some(Kernel::new(Op::MayBeCut(self.nodes(nodes)?), Yields::Atomics))
                }
                // On the tape it costs less than to share its items would.
                (HostOp::Common(_), [inner]) => self.pure(inner),
                _ => None,
            },
            ExprKind::Filter(base, predicate) => {
                self.pure(base).and_then(|it| self.filter(it, predicate))
            }
            ExprKind::Set(op, left, right) => {
                let (left, right) = (sorted(self.nodes(left)?), sorted(self.nodes(right)?));
                let yields = left.yields.or(right.yields);
                Some(Kernel::new(Op::Set(*op, left, right), yields))
            }
            _ => self.steps(expr, Onward::Anything),
        }
    }

    pub(super) fn nodes(&mut self, expr: &Expr) -> Option<Kernel> {
        self.pure(expr).filter(|nodes| nodes.yields.is_nodes())
    }

    fn steps(&mut self, expr: &Expr, onward: Onward) -> Option<Kernel> {
        let (left, right) = match &expr.kind {
            ExprKind::Path(left, right) => (left, right),
            ExprKind::Step(step) => {
                let focus = self.focus.filter(|focus| focus.is_nodes())?;
                return self.step(Kernel::new(Op::Focus, focus), step, onward);
            }
            _ => return self.pure(expr),
        };
        let step = if let ExprKind::Step(step) = &right.kind { Some(step) } else { None };
        let goes_down = step.is_some_and(|it| matches!(it.axis, Axis::Child | Axis::Attribute));
        let left = self.steps(left, if goes_down { Onward::Down } else { Onward::Anything });
        let left = left.filter(|left| left.yields.is_nodes() && left.is_pure())?;
        match step {
            // Only positions tell from which origin a node has come.
            Some(step) if !step.predicates.iter().any(Expr::may_be_positional) => {
                self.step(left, step, onward)
            }
            _ => {
                let mapped = self.simple_map(left, right)?;
                match mapped.yields {
                    Yields::Nodes(_) => Some(sorted(mapped)),
                    Yields::Nothing | Yields::Atomics => Some(mapped),
                    Yields::Items => makes_no_nodes(right).then_some(mapped),
                }
            }
        }
    }

    fn step(&mut self, origins: Kernel, step: &Step, onward: Onward) -> Option<Kernel> {
        let (on_tape, kind) = tape_step(step, onward)?;
        let nodes = Kernel::new(Op::Step(origins, on_tape), Yields::Nodes(kind));
        step.predicates.iter().try_fold(nodes, |nodes, predicate| self.filter(nodes, predicate))
    }

    fn filter(&mut self, base: Kernel, predicate: &Expr) -> Option<Kernel> {
        let yields = base.yields;
        let predicate = self.in_focus(yields, |planner| planner.any(predicate, Demand::Keeps))?;
        Some(Kernel::new(Op::Filter(base, predicate), yields))
    }
}

fn makes_no_nodes(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Map(_) | ExprKind::CurlyArray(_) | ExprKind::SquareArray(_))
}
