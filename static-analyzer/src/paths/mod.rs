//! Follows the nodes of the input through a split query, by the paths that they can be on.
//!
//! Whatever is done with a node says what the projection must keep. Going down from a node, other
//! than on the path that a scan starts with, says that the node must be whole.

mod calls;
mod exprs;
mod names;
mod path_set;
mod stages;
mod steps;
mod updates;

pub(crate) use calls::is_container;
pub use steps::name_test;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use xcleave_xml::QName;
use xcleave_xml::project::{NameTest, Need, Projection, ProjectionPathId, Reach, Test};
use xcleave_xquery::ir::{Expr, FunctionId, GlobalId, Slot, Span};

use crate::plan::{LogicalPlan, NodeStorage, Scan, SourceId, StageId, UpdateMode, prefixes};
use crate::split::Restrictions;
use path_set::{PathSet, Traits, TreeId};

/// Fills in the projections of `plan`. If it finds the plan unsafe it adds to `restrictions`, and
/// tells that the query must be split again.
pub(crate) fn analyze(plan: &mut LogicalPlan, restrictions: &mut Restrictions) -> bool {
    let (found, memo, scope) = Default::default();
    let mut analysis =
        PathAnalysis { plan, found, restrictions: restrictions.clone(), memo, scope };
    analysis.run();
    let PathAnalysis { found, restrictions: needed, memo, .. } = analysis;
    if needed != *restrictions {
        *restrictions = needed;
        return true;
    }
    for (tree, projection) in found.projections {
        match tree {
            TreeId::Parts(stage) => plan.stages[stage.0].scan.iter_mut().for_each(|scan| {
                scan.projection = projection.clone();
                scan.indivisible_for = found.indivisible_for.get(&tree).map(|(_, span)| *span);
            }),
            TreeId::Held(source) => plan.sources[source.0]
                .held
                .iter_mut()
                .for_each(|held| held.projection = Arc::new(projection.clone())),
        }
    }
    plan.name_tests = found.names.on_input(plan, found.reads_other_documents);
    plan.reads_other_documents = found.reads_other_documents;
    memo.stages.keys().for_each(|stage| plan.stages[stage.0].is_used = true);
    if found.needs_trees_of_stored || !restrictions.held.is_empty() {
        plan.nodes = NodeStorage::InTrees;
    }
    false
}

/// What it takes to find the nodes of a downward path, with the node that it starts from as the document.
pub(crate) fn projection_below(plan: &LogicalPlan, path: &Expr) -> Projection {
    let (found, restrictions, memo, scope) = Default::default();
    let mut analysis = PathAnalysis { plan, found, restrictions, memo, scope };
    let tree = TreeId::Held(SourceId(0));
    analysis.visit(path, &PathSet::default().at([(tree, Projection::DOCUMENT)].into()));
    analysis.projection(tree).clone()
}

#[derive(Default)]
struct Findings {
    projections: BTreeMap<TreeId, Projection>,
    /// The length of the shortest partitioning path of each tree, and what asked for it.
    indivisible_for: BTreeMap<TreeId, (usize, Span)>,
    /// Whether a copy of a stored node's subtree and ancestors would not do.
    needs_trees_of_stored: bool,
    /// The trees of the nodes that went where they cannot be followed.
    escaped: BTreeSet<TreeId>,
    escaped_out_of_order: bool,
    /// What is done with the nodes that come from there, beyond going down.
    opaque_leaves_subtree: Option<Span>,
    opaque_reads_ancestors: bool,
    opaque_is_ordered: bool,
    opaque_changes: bool,
    names: names::NameTests,
    reads_other_documents: bool,
}

/// What has been analysed already.
#[derive(Default)]
struct Memo {
    stages: BTreeMap<StageId, Vec<PathSet>>,
    globals: BTreeMap<GlobalId, PathSet>,
    calls: BTreeMap<(FunctionId, Option<StageId>, Vec<PathSet>), PathSet>,
    opaque_functions: BTreeSet<FunctionId>,
}

struct PathAnalysis<'a> {
    plan: &'a LogicalPlan,
    found: Findings,
    restrictions: Restrictions,
    memo: Memo,
    scope: BodyScope,
}

/// The variables of a body, and the scan that it is in.
#[derive(Default)]
struct BodyScope {
    variables: BTreeMap<Slot, PathSet>,
    scan: Option<StageId>,
}

impl PathAnalysis<'_> {
    fn run(&mut self) {
        let (plan, span) = (self.plan, self.plan.program.body.expr.span);
        if let Some(input) = plan.input.filter(|_| plan.binds_context_item) {
            self.restrictions.held.entry(input).or_insert(span);
            self.projection(TreeId::Held(input)).require(Projection::DOCUMENT, Need::Subtree);
        }
        if let Some(initializer) = &plan.program.context_item.initializer {
            self.body(&initializer.expr, BodyScope::default());
        }
        if let Some(UpdateMode::PartByPart(stage)) = plan.updating {
            self.stage(stage);
        }
        let result = self.body(&plan.program.body.expr, BodyScope::default());
        self.require(&result, Need::Subtree, span);

        for tree in self.found.escaped.clone() {
            let document = PathSet::default().at([(tree, Projection::DOCUMENT)].into());
            if let Some(span) = self.found.opaque_leaves_subtree {
                self.require(&document.with(Traits::STORED | Traits::ABOVE), Need::Subtree, span);
            } else if self.found.opaque_reads_ancestors || self.found.opaque_changes {
                let any =
                    self.projection(tree).step(Projection::DOCUMENT, Reach::Descendant, Test::Node);
                self.keep_attributes(tree, any, NameTest::default());
            }
        }
        self.restrictions.constructs_in_order |=
            self.found.opaque_is_ordered && self.found.escaped_out_of_order;
    }

    /// Visits an expression that has no focus, and variables of its own.
    fn body(&mut self, expr: &Expr, scope: BodyScope) -> PathSet {
        let outer = std::mem::replace(&mut self.scope, scope);
        let value = self.visit(expr, &PathSet::default());
        self.scope = outer;
        value
    }

    fn projection(&mut self, tree: TreeId) -> &mut Projection {
        self.found.projections.entry(tree).or_default()
    }

    /// Notes that this much of the nodes is read.
    fn require(&mut self, value: &PathSet, need: Need, span: Span) {
        if need > Need::Node {
            self.keep_whole(value, span);
        }
        for &(tree, path) in &value.paths {
            self.projection(tree).require(path, need);
        }
    }

    /// Notes that the children of the nodes are looked at.
    fn keep_whole(&mut self, value: &PathSet, span: Span) {
        for &(tree, path) in &value.paths {
            let TreeId::Parts(stage) = tree else { continue };
            let plan = self.plan;
            let containers =
                plan[stage].scan.as_ref().map_or(&[][..], |scan| &plan[scan.source].containers);
            let projection = self.projection(tree);
            if projection.is_leaf(path) {
                continue;
            }
            projection.keep_whole(path);
            let depth = prefixes(projection, path).count();
            let is_top = may_be_top(projection, path);
            let holds_records = may_hold_records(projection, path, containers);
            self.restrictions.reads_large |= holds_records;
            self.found.needs_trees_of_stored |=
                value.may_be(Traits::STORED) && value.may_be(Traits::ABOVE);
            let known = self.found.indivisible_for.entry(tree).or_insert((depth, span));
            if depth < known.0 {
                *known = (depth, span);
            }
            // Each document of a collection can be a part of its own.
            if let Some(Scan { source, .. }) = self.plan[stage].scan
                && is_top
                && self.plan[source].is_single
            {
                self.restrictions.reads_large = true;
                if !self.restrictions.may_divide() {
                    let forced_by = self.restrictions.undivided_for.unwrap_or(span);
                    self.restrictions.held.entry(source).or_insert(forced_by);
                }
            }
        }
    }

    /// Notes that the nodes go where they cannot be followed, and gives what holds them.
    fn escape(&mut self, value: &PathSet, span: Span) -> PathSet {
        self.require(value, Need::Subtree, span);
        self.found.escaped.extend(value.paths.iter().map(|(tree, _)| *tree));
        self.found.escaped_out_of_order |= value.may_be(Traits::NEW_OUT_OF_ORDER);
        PathSet::opaque()
    }

    /// Notes that the identity or the document order of the nodes is looked at.
    fn order(&mut self, value: &PathSet) {
        self.restrictions.constructs_in_order |= value.may_be(Traits::NEW_OUT_OF_ORDER);
        self.found.opaque_is_ordered |= value.may_be(Traits::OPAQUE);
    }
}

/// Whether a path is sure to select the document or its root element, if it selects anything there.
fn may_be_top(projection: &Projection, path: ProjectionPathId) -> bool {
    let mut levels = 0;
    for step in prefixes(projection, path).take_while(|&step| step != Projection::DOCUMENT) {
        let (reach, test) = projection.last_step(step);
        let is_named = matches!(test, Test::Named(name) if *name != NameTest::default());
        match reach {
            Reach::Child => levels += 1,
            _ if is_named => return false,
            Reach::Descendant => levels += 1,
            _ => {}
        }
    }
    levels <= 1
}

/// Whether a path selects one of the [containers](crate::SourceInfo::containers), or the siblings of one.
fn may_hold_records(projection: &Projection, path: ProjectionPathId, containers: &[QName]) -> bool {
    let steps = prefixes(projection, path).take_while(|&step| step != Projection::DOCUMENT);
    let steps: Vec<_> = steps.map(|step| projection.last_step(step)).collect();
    let passes = |test: &Test, name| !matches!(test, Test::Named(test) if !test.matches(name));
    let Some((&(_, last), above)) = steps.split_first() else { return false };
    if steps.iter().any(|(reach, _)| *reach != Reach::Child) {
        let levels =
            steps.iter().filter(|(reach, _)| matches!(reach, Reach::Child | Reach::Descendant));
        return containers.iter().skip(levels.skip(1).count()).any(|name| passes(last, name));
    }
    (1..containers.len()).contains(&above.len())
        && above.iter().rev().zip(containers).all(|((_, test), name)| passes(test, name))
}
