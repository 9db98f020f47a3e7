//! Finds what a query reads: the initial context item, `doc()` and `collection()`.

use xcleave_xquery::ir::{Expr, ExprKind, NodeTest};
use xcleave_xquery::{BuiltinId, FocusUse, ItemType, Program, SequenceType};

use super::top_nodes::{hides_focus, substitute_focus};
use super::{BodyId, Catalog, Request, edit_bodies};
use crate::build::{as_call, rewrite};
use crate::facts::is_closed;
use crate::plan::{HostOp, LogicalPlan, SourceId};

/// Whether a query has a use for an input: as its context item, or as the default collection.
pub fn needs_input(program: &Program) -> bool {
    let initializers = program.globals.iter().filter_map(|global| global.initializer.as_ref());
    let reads_focus = program.context_item.initializer.is_none()
        && initializers.chain([&program.body]).any(|body| body.expr.focus_use() != FocusUse::NONE);
    let is_default_collection = |expr: &Expr| {
        matches!(as_call(expr), Some((BuiltinId::Collection | BuiltinId::UriCollection, [])))
    };
    let reads_collection = program.bodies().any(|body| body.expr.contains(&is_default_collection));
    reads_focus || program.is_updating || reads_collection
}

pub(super) fn resolve_sources(plan: &mut LogicalPlan, catalog: &mut dyn Catalog) {
    plan.input = request(plan, catalog, Request::Input);
    let focus = plan.input.filter(|_| !plan.program.context_item.fixed);
    edit_bodies(plan, |plan, body_id, body| {
        // Calls come first, while their arguments are still what the catalog can evaluate.
        rewrite(body, &mut |expr| resolve_call(plan, catalog, expr));
        if let (Some(input), BodyId::Query | BodyId::Global(_)) = (focus, body_id) {
            plan.binds_context_item |= has_hidden_focus(body);
            substitute_focus(body, &plan.host(HostOp::Documents(input), Vec::new(), body.span));
        }
    });
    if focus.is_some() {
        let is_any_document = |declared: &SequenceType| match &declared.item {
            ItemType::Node(test) => matches!(test, NodeTest::Any | NodeTest::Document(None)),
            item => *item == ItemType::Any,
        };
        plan.binds_context_item |= !plan.program.context_item.types.iter().all(is_any_document);
        if !plan.binds_context_item {
            plan.program.context_item = Default::default();
        }
    }
}

fn request(
    plan: &mut LogicalPlan,
    catalog: &mut dyn Catalog,
    request: Request<'_>,
) -> Option<SourceId> {
    let (id, source) = catalog.source(request)?;
    if id.0 == plan.sources.len() {
        plan.sources.push(source);
    }
    Some(id)
}

fn resolve_call(plan: &mut LogicalPlan, catalog: &mut dyn Catalog, expr: &mut Expr) -> bool {
    let (ExprKind::Builtin(call), Some(called)) = (&expr.kind, as_call(expr)) else { return false };
    let mut uri = |argument: &Expr| {
        call.statics.resolve_uri(&is_closed(argument).then(|| catalog.constant(argument))??)
    };
    let source = match called {
        (BuiltinId::Collection, []) => plan.input,
        (BuiltinId::Collection, [argument]) => {
            uri(argument).and_then(|uri| request(plan, catalog, Request::Collection(&uri)))
        }
        (BuiltinId::Doc, [argument]) => {
            uri(argument).and_then(|uri| request(plan, catalog, Request::Document(&uri)))
        }
        _ => None,
    };
    source
        .map(|source| *expr = plan.host(HostOp::Documents(source), Vec::new(), expr.span))
        .is_some()
}

fn has_hidden_focus(expr: &Expr) -> bool {
    let mut found = hides_focus(expr);
    expr.for_each_child_in_focus(&mut |child| found = found || has_hidden_focus(child));
    found
}
