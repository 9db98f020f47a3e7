//! A path that goes up or to the side of a scan's nodes. Each part follows it from its own nodes, and a sort that can
//! spill puts what they reach in document order.

use xcleave_atomic::Collation;
use xcleave_xquery::ir::{Direction, EmptyOrder, Expr, ExprKind, OrderKey};

use super::Splitter;
use super::demand::Demand;
use super::distribute::uses_position;
use crate::build::{self, Times};
use crate::plan::{HostOp, Payload, Place, SourceId, StageSink};

impl Splitter<'_> {
    /// Tells whether it has dealt with a closed expression that is no scan.
    pub fn sort_nodes(&mut self, expr: &mut Expr) -> bool {
        let Some(source) = self.origin(expr).filter(|_| self.may_run_on_parts(expr)) else {
            return false;
        };
        let (span, slot, mut nodes) = (expr.span, self.slots.fresh(), expr.take());
        self.distribute_origin(&mut nodes);
        let key = |place| OrderKey {
            value: self.plan.host(HostOp::Place(place), vec![build::local(slot, span)], span),
            direction: Direction::Ascending,
            empty: EmptyOrder::Least,
            collation: Collation::default(),
        };
        let keys = [Place::Document, Place::Offset, Place::AtOffset].map(key).into();
        let payload = Payload::Items(build::local(slot, span));
        let sink = StageSink::Sort { keys, payload, limit: None };
        let stage = self.add_stage(vec![build::for_clause(slot, nodes)], sink, Some(source), span);
        let sorted = self.plan.host(HostOp::Results(stage), Vec::new(), span);
        *expr = self.plan.host(HostOp::Distinct, vec![sorted], span);
        true
    }

    /// The source of the scan from whose nodes the path takes its steps.
    fn origin(&self, path: &Expr) -> Option<SourceId> {
        match &path.kind {
            _ if let Some(source) = self.scanned_nodes(path) => Some(source),
            ExprKind::Path(left, right) if build::is_steps(right) && !uses_position(right) => {
                self.origin(left)
            }
            ExprKind::Filter(base, predicate) if !predicate.may_be_positional() => {
                self.origin(base)
            }
            _ => None,
        }
    }

    fn distribute_origin(&mut self, path: &mut Expr) {
        match (self.scanned_nodes(path), &mut path.kind) {
            (None, ExprKind::Path(first, later) | ExprKind::Filter(first, later)) => {
                self.distribute_origin(first);
                self.split_expr(later, Times::Repeated, Demand::All);
            }
            _ => self.distribute(path),
        }
    }
}
