//! Makes every use of a document a path from an explicit [`HostOp::Documents`](crate::HostOp).

mod inline;
mod join_predicates;
mod loops;
mod map_lookups;
mod new_nodes;
mod places;
mod predicates;
mod relative_joins;
mod roots;
mod sideways;
mod sources;
mod top_nodes;
mod up_and_down;
mod uses;

use std::collections::BTreeSet;

use xcleave_xml::QName;
use xcleave_xquery::Program;
use xcleave_xquery::ir::{Expr, ExprKind, FunctionId, GlobalId, UserFunction};

use crate::build::SlotAllocator;
use crate::facts;
use crate::plan::{LogicalPlan, NodeStorage, SourceId, SourceInfo};
pub use sources::needs_input;
pub(crate) use top_nodes::{asks_size, is_top_node, substitute_size};
pub(crate) use uses::of_variables as uses_of_variables;

/// Something that a query reads.
#[derive(Clone, Copy, Debug)]
pub enum Request<'a> {
    /// What the command names.
    Input,
    /// The document at an absolute URI.
    Document(&'a str),
    /// The collection at an absolute URI.
    Collection(&'a str),
}

/// Tells the analyzer what is known before the run.
pub trait Catalog {
    /// The source for a request, if it can be read in parts. Sources are numbered from 0 in the order
    /// in which they are first given, and the same files must be the same source.
    fn source(&mut self, request: Request<'_>) -> Option<(SourceId, SourceInfo)>;

    /// The [containers](SourceInfo::containers) of a source. To find them may take a look at the input.
    fn containers(&self, _: SourceId) -> Vec<QName> {
        Vec::new()
    }

    /// The value of a closed expression of the program, if it is one string and needs no input.
    fn constant(&mut self, expr: &Expr) -> Option<String>;

    /// The number of items that the caller gives an external variable.
    fn length_of(&self, variable: &QName) -> Option<usize>;
}

/// A normalized query: a plan with no stages yet.
#[derive(Clone, Debug)]
pub(crate) struct Normalized {
    pub plan: LogicalPlan,
    pub slots: SlotAllocator,
    /// Copies of functions, each made for one call.
    pub specialized: BTreeSet<FunctionId>,
    /// How many copies have been made.
    pub copies: usize,
    /// The external variables that are long enough to be worth an index.
    pub lists: BTreeSet<GlobalId>,
}

impl Normalized {
    fn plan(&mut self) -> &mut LogicalPlan {
        &mut self.plan
    }

    /// Adds a function whose body is a copy. The calls in that stand in two places now, so their functions no longer
    /// belong to one call.
    fn add_function(&mut self, function: UserFunction) -> FunctionId {
        function.body.expr.walk(&mut |expr| {
            if let ExprKind::Call(callee, _) = &expr.kind {
                self.specialized.remove(callee);
            }
        });
        self.plan.program.functions.push(function);
        FunctionId(self.plan.program.functions.len() - 1)
    }
}

/// Comparing with up to this many values one by one is as fast as looking them up.
const SHORT_LIST: usize = 8;

pub(crate) fn normalize(program: Program, catalog: &mut dyn Catalog) -> Normalized {
    let is_list = |&index: &usize| {
        program.globals[index].external
            && catalog.length_of(&program.globals[index].name) > Some(SHORT_LIST)
    };
    let lists = (0..program.globals.len()).filter(is_list).map(GlobalId).collect();
    let slots = SlotAllocator::after(&program);
    let (operators, stages, sources) = Default::default();
    let plan = LogicalPlan {
        program,
        operators,
        stages,
        sources,
        input: None,
        binds_context_item: false,
        divides: false,
        nodes: NodeStorage::Copied,
        updating: None,
        name_tests: Vec::new(),
        reads_other_documents: false,
        sort_calls: Vec::new(),
        fixed_facts: Vec::new(),
        looks_only_down: Default::default(),
    };
    let mut query = Normalized { plan, slots, specialized: BTreeSet::new(), copies: 0, lists };
    sources::resolve_sources(&mut query.plan, catalog);
    facts::note_fixed_globals(&mut query.plan, &query.lists);
    if !query.plan.sources.is_empty() {
        simplify(&mut query);
    }
    query
}

/// Applies the rules to a query whose sources are explicit.
pub(crate) fn simplify(query: &mut Normalized) {
    predicates::show_tests(&mut query.plan);
    inline::inline(query);
    loops::write_as_loops(query);
    new_nodes::map_new_nodes(&mut query.plan);
    roots::resolve_roots(query);
    relative_joins::close_relative_joins(query);
    top_nodes::substitute_top_nodes(&mut query.plan);
    inline::inline(query);
    map_lookups::index_maps(query);
    sideways::write_as_downward(&mut query.plan);
    predicates::lift_predicates(&mut query.plan);
}

/// Names the body of the query, of a global variable or of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BodyId {
    Query,
    Global(GlobalId),
    Function(FunctionId),
}

impl BodyId {
    /// Those of the variables, then those of the functions, then that of the query.
    pub fn all(program: &Program) -> Vec<Self> {
        let globals = (0..program.globals.len()).map(GlobalId).map(Self::Global);
        let functions = (0..program.functions.len()).map(FunctionId).map(Self::Function);
        globals.chain(functions).chain([Self::Query]).collect()
    }

    pub fn body(self, program: &mut Program) -> Option<&mut Expr> {
        match self {
            Self::Query => Some(&mut program.body.expr),
            Self::Global(id) => {
                program.globals[id.0].initializer.as_mut().map(|body| &mut body.expr)
            }
            Self::Function(id) => Some(&mut program.functions[id.0].body.expr),
        }
    }
}

/// Changes a body. Meanwhile the program keeps the old one, which a recursive call may look at.
pub(crate) fn edit<S>(
    state: &mut S,
    plan: fn(&mut S) -> &mut LogicalPlan,
    body_id: BodyId,
    change: impl FnOnce(&mut S, &mut Expr),
) {
    let Some(mut expr) = body_id.body(&mut plan(state).program).cloned() else { return };
    change(state, &mut expr);
    if let Some(body) = body_id.body(&mut plan(state).program) {
        *body = expr;
    }
}

/// [Changes](edit) each body in turn.
fn edit_all<S>(
    state: &mut S,
    plan: fn(&mut S) -> &mut LogicalPlan,
    mut change: impl FnMut(&mut S, BodyId, &mut Expr),
) {
    for body_id in BodyId::all(&plan(state).program) {
        edit(state, plan, body_id, |state, body| change(state, body_id, body));
    }
}

/// [`edit_all`] for a change that needs only the plan.
fn edit_bodies(plan: &mut LogicalPlan, change: impl FnMut(&mut LogicalPlan, BodyId, &mut Expr)) {
    edit_all(plan, |plan| plan, change);
}
