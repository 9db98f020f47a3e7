//! From a query to its paths, its projection and its plan.
//!
//! [`plan`] works in three steps. `normalize` makes every use of a document explicit. `split` cuts
//! the query into stages, among them the scans, and a remainder. `paths` then follows nodes through
//! the result, to learn what each scan must keep of a part and what must stay whole. Where that
//! shows a split to be unsafe, the query is split again with a restriction. Where the root element
//! would have to be whole, `divide` lets the sizes in the document decide instead.
//!
//! This crate depends on `xcleave-xml` and `xcleave-xquery`. It is internal, and its interface may
//! change in any release.

mod build;
mod cost;
mod divide;
mod explain;
mod facts;
mod hints;
mod normalize;
mod paths;
pub mod pattern;
mod plan;
mod reuse;
mod split;
mod subexpressions;

use std::collections::BTreeSet;

use xcleave_xquery::Program;

pub use explain::{Explanation, abbreviate};
pub use normalize::{Catalog, Request, needs_input};
pub use paths::name_test;
pub use plan::{
    Aggregate, Case, Column, Condition, ConditionTree, Fold, HeldTree, HostOp, LargeOp,
    LogicalPlan, NodeStorage, Payload, Place, Scan, SiblingFilter, SortCall, SourceId, SourceInfo,
    Stage, StageId, StageSink, Strategy, TextFold, TextPart, UpdateMode,
};
pub use subexpressions::Subexpression;

/// Plans a query over the inputs that `catalog` knows.
pub fn plan(program: Program, catalog: &mut dyn Catalog) -> LogicalPlan {
    stacker::grow(build::stack_for(&program), || {
        let mut normalized = normalize::normalize(program, catalog);
        let plan = plan_normalized(&normalized);
        // Only a query that needs some elements whole can be the worse for large ones.
        let scans = plan.scans().filter(|(_, scan)| scan.indivisible_for.is_some());
        let sources: BTreeSet<_> = scans.map(|(_, scan)| scan.source).collect();
        for source in sources.into_iter().filter(|_| !plan.divides) {
            normalized.plan.sources[source.0].containers = catalog.containers(source);
        }
        match normalized.plan.sources.iter().any(|source| !source.containers.is_empty()) {
            true => plan_normalized(&normalized),
            false => plan,
        }
    })
}

fn plan_normalized(normalized: &normalize::Normalized) -> LogicalPlan {
    let mut restrictions = split::Restrictions::default();
    loop {
        let (mut plan, slots) = split::split(normalized.clone(), &restrictions);
        if paths::analyze(&mut plan, &mut restrictions) {
            continue;
        }
        if !restrictions.is_divided() {
            return plan;
        }
        match divide::divide(&mut plan, slots, normalized, &plan_normalized) {
            Ok(()) => return plan,
            Err(span) => restrictions.undivided_for = Some(span),
        }
    }
}
