//! A plan: a program whose uses of the input are handed to stages and operators.

mod large;

use std::fmt;
use std::ops::{Index, Range};
use std::sync::{Arc, OnceLock};

use xcleave_atomic::{Collation, CompareOp};
use xcleave_xml::QName;
use xcleave_xml::project::{Projection, ProjectionPathId};
use xcleave_xquery::ir::{
    BuiltinCall, Clause, Expr, ExprKind, GroupKey, NodeTest, OrderKey, Slot, Span,
};
use xcleave_xquery::{BuiltinId, BuiltinRef, Program};

pub use large::{Case, Fold, LargeOp, TextFold, TextPart};

/// The logical plan of a query: its stages, and the remainder that reads their results.
#[derive(Clone, Debug)]
pub struct LogicalPlan {
    /// The remainder. Each of its host nodes stands for one of `operators`.
    pub program: Program,
    /// What the host nodes do, by their number.
    pub operators: Vec<HostOp>,
    /// The stages. Each is evaluated at most once, when its result is first needed.
    pub stages: Vec<Stage>,
    /// The documents and collections that are read in parts.
    pub sources: Vec<SourceInfo>,
    /// The source that the command names, if it names one.
    pub input: Option<SourceId>,
    /// Whether the input must be the context item itself, because something reads it unseen.
    pub binds_context_item: bool,
    /// Whether single documents are cut by size, so that an element which it looks into may be [large](LargeOp).
    pub divides: bool,
    /// How nodes wait between stages.
    pub nodes: NodeStorage,
    /// How changes reach the document, if the query makes any.
    pub updating: Option<UpdateMode>,
    /// The tests that its steps make on the nodes of a source, in the order of the query.
    pub name_tests: Vec<NodeTest>,
    /// Whether it may reach a file of the input other than as the input, so that it needs the input as a file.
    pub reads_other_documents: bool,
    /// The calls of `fn:sort` that became an `order by`.
    pub sort_calls: Vec<SortCall>,
    /// The facts of each global variable that no rewrite changes.
    pub(crate) fixed_facts: Vec<Option<FixedFacts>>,
    /// The answer of [`Self::looks_only_down`], which is asked for each scan.
    pub(crate) looks_only_down: OnceLock<bool>,
}

/// Those facts that a variable can have without reading the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FixedFacts {
    pub constructs: bool,
    pub has_effects: bool,
    pub may_recurse: bool,
}

/// Where a call of `fn:sort` has its key in the query.
#[derive(Clone, Copy, Debug)]
pub struct SortCall {
    /// The key function, or the items if there is none. The key of the `order by` has this span.
    pub key: Span,
    /// The body of the key function.
    pub body: Option<Span>,
}

/// An index into [`LogicalPlan::sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceId(pub usize);

/// An index into [`LogicalPlan::stages`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StageId(pub usize);

/// A document or a collection.
#[derive(Clone, Debug)]
pub struct SourceInfo {
    /// What to call it.
    pub name: String,
    /// Whether it is exactly one document.
    pub is_single: bool,
    /// The names of its root and of the elements down to its first records, if it is too large to leave that to chance.
    pub containers: Vec<QName>,
    /// Present if it is read into one tree instead of being scanned.
    pub held: Option<HeldTree>,
}

/// A source with the strategy `projected`.
#[derive(Clone, Debug)]
pub struct HeldTree {
    /// What the tree keeps.
    pub projection: Arc<Projection>,
    /// The expression that needs the document in one piece.
    pub forced_by: Span,
}

/// Whether a plan holds a document as one tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// It does not.
    Partitioned,
    /// It does.
    Projected,
}

/// How a node of the input waits in a table, a sort, a group or an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeStorage {
    /// As a copy of its subtree and its ancestors' tags, which can go to disk.
    Copied,
    /// In its tree, because the query looks at its siblings later.
    InTrees,
}

/// How changes reach the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpdateMode {
    /// This scan gives each part's changes, and the part is written at once.
    PartByPart(StageId),
    /// The remainder collects all changes, and one more pass writes the document.
    Collected,
}

/// A closed subexpression of the query: clauses that make tuples, and a sink for them.
#[derive(Clone, Debug)]
pub struct Stage {
    /// With none, there is one tuple; in a scan, one for each part.
    pub clauses: Vec<Clause>,
    /// What becomes of the tuples.
    pub sink: StageSink,
    /// Present if the tuples are made part by part.
    pub scan: Option<Scan>,
    /// Whether the remainder can reach it.
    pub is_used: bool,
    /// Where it is in the query.
    pub span: Span,
}

/// What a stage needs in order to run on parts.
#[derive(Clone, Debug)]
pub struct Scan {
    /// What is cut.
    pub source: SourceId,
    /// The nodes that it needs, and its partitioning paths.
    pub projection: Projection,
    /// The stages whose results every part needs, and which are therefore finished first.
    pub needs: Vec<StageId>,
    /// The expression that makes the largest subtrees indivisible, as far as one can tell.
    pub indivisible_for: Option<Span>,
}

/// What a stage makes of its tuples.
#[derive(Clone, Debug)]
pub enum StageSink {
    /// Items that are read once, of which at most `limit` are wanted.
    Stream { items: Expr, limit: Option<usize> },
    /// Items that are read many times.
    Shared(Expr),
    /// A stable sort, of whose results at most `limit` are wanted.
    Sort { keys: Vec<OrderKey>, payload: Payload, limit: Option<usize> },
    /// A row for each group: its keys, and then its columns. Without keys there is always one row.
    Group { keys: Vec<GroupKey>, columns: Vec<Column> },
    /// The values of `item`, to be looked up by the keys of the conditions.
    Index { item: Slot, conditions: Vec<Condition> },
    /// Pending updates.
    Changes(Expr),
}

/// What is sorted along with the keys.
#[derive(Clone, Debug)]
pub enum Payload {
    /// The items of this expression, which are the stage's result.
    Items(Expr),
    /// The values of these variables, as a row.
    Row(Vec<Slot>),
}

/// A column of a group.
#[derive(Clone, Debug)]
pub struct Column {
    /// How the values of a group's tuples are combined.
    pub aggregate: Aggregate,
    /// The value of one tuple.
    pub value: Expr,
    /// Whether the values are nodes that are folded in document order, not in that of the tuples.
    pub in_document_order: bool,
}

/// A way to combine values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Aggregate {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    /// All of them, in order.
    Items,
}

/// `key op probe`, for the rows of an index.
#[derive(Clone, Debug)]
pub struct Condition {
    /// Evaluated for each row.
    pub key: Expr,
    /// How it is compared with the probe.
    pub op: CompareOp,
    /// Whether this is a general comparison rather than a value comparison.
    pub is_general: bool,
    /// How strings compare.
    pub collation: Collation,
}

/// How the conditions of an index combine.
#[derive(Clone, Debug)]
pub enum ConditionTree {
    /// The condition with this number.
    Condition(usize),
    /// All must hold.
    And(Vec<ConditionTree>),
    /// One must hold.
    Or(Vec<ConditionTree>),
}

/// Which of the children of one parent a predicate keeps.
#[derive(Clone, Debug)]
pub enum SiblingFilter {
    /// Those at these indexes from 0.
    Indexes(Range<usize>),
    /// The last.
    Last,
    /// Those that this predicate keeps. It reads only the position, and nothing of the input.
    Positions(Expr),
}

/// What a host node does.
#[derive(Clone, Debug)]
pub enum HostOp {
    /// The document nodes of a source. In a scan, that of the part.
    Documents(SourceId),
    /// Those nodes of its argument that the part owns.
    Owned,
    /// Its argument, which the scans of a workload that have this number for it evaluate once on each part.
    Common(usize),
    /// Of its argument, nodes in document order, those that are kept among their siblings in it.
    Siblings(SiblingFilter),
    /// Its argument, a path down from nodes that are in document order, which it need not hold all at once.
    Descend,
    /// Its argument, a FLWOR whose result any thread may write for a tuple once `needs` are finished.
    ParallelLoop {
        /// The shared values and indexes that the result reads.
        needs: Vec<StageId>,
    },
    /// The result of a stage. A row is an array.
    Results(StageId),
    /// One member of its argument, a row of this stage.
    Column(StageId, usize),
    /// Its argument, an aggregate of a row; or the error that computing the aggregate raised.
    ValueOrError,
    /// The rows of an index that may meet the conditions, given a probe for each as an argument.
    Lookup {
        /// The index.
        stage: StageId,
        /// How the conditions combine.
        shape: ConditionTree,
        /// Whether the conditions are all that the query asks of a row.
        is_complete: bool,
    },
    /// The number of rows that its first argument, a complete lookup, finds. Where the index cannot
    /// tell exactly, the value of its second argument.
    CountMatches,
    /// A string that is equal for two atomic values just if they are the same key of a map.
    MapKey,
    /// Evaluates its updating argument, and moves the changes to where they can spill.
    Collect,
    /// One of the numbers that put its argument, a node, in document order.
    Place(Place),
    /// Its argument, nodes in document order, without those that come twice.
    Distinct,
    /// Of its argument, nodes in document order, the one that ends first.
    FirstToEnd,
    /// Whether its first argument is an ancestor of its second. Each is at most one node, and they differ.
    Contains,
    /// Its first argument, whose value depends only on the nodes of the second. Those lie above the node at hand.
    PerAncestor,
    /// It reads a node that has been cut for its size.
    Large(LargeOp),
}

/// The numbers that put nodes in document order, the most significant first.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Place {
    Document,
    Offset,
    AtOffset,
}

impl LogicalPlan {
    /// Whether it holds a document as one tree.
    pub fn strategy(&self) -> Strategy {
        let holds_a_tree = self.sources.iter().any(|source| source.held.is_some());
        if holds_a_tree { Strategy::Projected } else { Strategy::Partitioned }
    }

    /// The operator that an expression is, if it is one.
    pub fn operator(&self, expr: &Expr) -> Option<&HostOp> {
        match expr.kind {
            ExprKind::Host { id, .. } => self.operators.get(id),
            _ => None,
        }
    }

    /// The scans that the remainder can reach.
    pub fn scans(&self) -> impl Iterator<Item = (StageId, &Scan)> {
        let used = self.stages.iter().enumerate().filter(|(_, stage)| stage.is_used);
        used.filter_map(|(index, stage)| Some((StageId(index), stage.scan.as_ref()?)))
    }

    /// The expressions of all bodies and stages.
    pub(crate) fn roots(&self) -> impl Iterator<Item = &Expr> {
        let bodies = self.program.bodies().map(|body| &body.expr);
        bodies.chain(self.stages.iter().flat_map(Stage::exprs))
    }

    /// A call of a built-in function of one argument.
    pub(crate) fn call(&self, id: BuiltinId, argument: Expr) -> Expr {
        let function = BuiltinRef::of(id, 1).expect("the analyzer names only functions that exist");
        let (span, statics) = (argument.span, Arc::clone(&self.program.modules[0].statics));
        Expr::new(ExprKind::Builtin(BuiltinCall { function, args: vec![argument], statics }), span)
    }

    pub(crate) fn host(&mut self, operator: HostOp, args: Vec<Expr>, span: Span) -> Expr {
        self.operators.push(operator);
        Expr::new(ExprKind::Host { id: self.operators.len() - 1, args }, span)
    }
}

impl Scan {
    /// The number of steps of its shortest partitioning path.
    pub fn shallowest_whole(&self) -> Option<usize> {
        let paths = &self.projection;
        let steps = |path| prefixes(paths, path).count() - 1;
        paths.ids().filter(|&path| paths.is_whole(path)).map(steps).min()
    }
}

/// A path of a projection, and then those that it extends, up to the document.
pub(crate) fn prefixes(
    paths: &Projection,
    path: ProjectionPathId,
) -> impl Iterator<Item = ProjectionPathId> {
    std::iter::successors(Some(path), |&path| paths.parent(path))
}

impl StageSink {
    /// Whether its result stays, to be read any number of times.
    pub(crate) fn is_reread(&self) -> bool {
        matches!(self, Self::Shared(_) | Self::Index { .. })
    }

    /// Visits its expressions.
    pub fn for_each_expr<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        match self {
            Self::Stream { items, .. } | Self::Shared(items) | Self::Changes(items) => visit(items),
            Self::Sort { keys, payload, .. } => {
                keys.iter().for_each(|key| visit(&key.value));
                if let Payload::Items(items) = payload {
                    visit(items);
                }
            }
            Self::Group { keys, columns } => {
                keys.iter().for_each(|key| visit(&key.value));
                columns.iter().for_each(|column| visit(&column.value));
            }
            Self::Index { conditions, .. } => conditions.iter().for_each(|it| visit(&it.key)),
        }
    }

    /// Its expressions, in the same order.
    pub fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Stream { items, .. } | Self::Shared(items) | Self::Changes(items) => vec![items],
            Self::Sort { keys, payload, .. } => {
                let items = if let Payload::Items(items) = payload { Some(items) } else { None };
                keys.iter_mut().map(|key| &mut key.value).chain(items).collect()
            }
            Self::Group { keys, columns } => {
                let values = columns.iter_mut().map(|column| &mut column.value);
                keys.iter_mut().map(|key| &mut key.value).chain(values).collect()
            }
            Self::Index { conditions, .. } => {
                conditions.iter_mut().map(|condition| &mut condition.key).collect()
            }
        }
    }
}

impl Stage {
    /// The expressions of its clauses and of its sink.
    pub(crate) fn exprs(&self) -> Vec<&Expr> {
        let mut exprs = Vec::new();
        self.for_each_expr(&mut |expr| exprs.push(expr));
        exprs
    }

    /// Visits the expressions of its clauses and of its sink.
    pub fn for_each_expr<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        self.clauses.iter().for_each(|clause| clause.for_each_child(visit));
        self.sink.for_each_expr(visit);
    }
}

impl Index<StageId> for LogicalPlan {
    type Output = Stage;

    fn index(&self, id: StageId) -> &Stage {
        &self.stages[id.0]
    }
}

impl Index<SourceId> for LogicalPlan {
    type Output = SourceInfo;

    fn index(&self, id: SourceId) -> &SourceInfo {
        &self.sources[id.0]
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Partitioned => "partitioned",
            Self::Projected => "projected",
        })
    }
}
