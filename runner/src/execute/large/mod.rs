//! The operators for [large nodes](LargeOp). A tree has only the tag of such a node and some of its content, so each
//! operator makes a pass of its own over the node's parts, on the thread that first needs the answer.

mod answers;
mod below;
mod changed;
mod passes;
mod sideways;
mod text;
mod write;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use answers::Answers;
use xcleave_partitioner::LargeNode;
use xcleave_static_analyzer::{LargeOp, SourceId, StageId};
use xcleave_xml::project::Projection;
use xcleave_xml::{Axis, DocumentId, Node, NodeKey, NodeKind, NodeRef, lock};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Cursor, Inputs, Item, Result, Sequence};

pub(super) use sideways::{AncestorValues, per_ancestor};

use super::host::{HostContext, misplaced};
use super::{Batch, Execution};
use crate::plan::ReadPlan;
use crate::planner;
use crate::scheduler::PartSpec;

/// Stands for a node without keeping its tree alive.
type Identity = (DocumentId, NodeKey);

/// The rows that a host must admit before all of a large node is read for it.
const ALL_ROWS: u64 = u32::MAX as u64;

/// What the threads of a job know of its large nodes.
pub(super) struct LargeState {
    execution: OnceLock<Weak<Execution>>,
    /// How to read each document that is cut by size, with all that the query needs of it.
    reads: Mutex<Vec<Arc<ReadPlan>>>,
    answers: Answers,
    /// The node that was last read into one tree.
    loaded: Mutex<Option<Node>>,
    /// Whether a pass has reached the end of the input.
    has_read_input: AtomicBool,
    bindings: Inputs,
}

/// A large node, and how to read it.
#[derive(Clone)]
struct Large {
    identity: Identity,
    node: LargeNode,
    read: Arc<ReadPlan>,
}

impl LargeState {
    pub fn new(bindings: Inputs, threads: usize) -> Self {
        let (execution, reads, loaded, has_read_input) = Default::default();
        let answers = Answers::new(threads);
        Self { execution, reads, answers, loaded, has_read_input, bindings }
    }

    pub fn has_read_input(&self) -> bool {
        self.has_read_input.load(Relaxed)
    }
}

/// Only a node at the start or at the end of its tree can go on in another.
#[inline]
fn may_be_cut(node: NodeRef<'_>) -> bool {
    let is_first =
        |node: NodeRef<'_>| node.parent().is_none_or(|it| it.first_child_index() == node.index());
    matches!(node.kind(), NodeKind::Element | NodeKind::Document)
        && (node.subtree_end() as usize == node.tree().node_count()
            || node.axis(Axis::AncestorOrSelf).all(is_first))
}

impl Execution {
    /// Plans the passes over large nodes.
    pub(super) fn prepare_large(self: &Arc<Self>) {
        self.large.execution.get_or_init(|| Arc::downgrade(self));
        for (index, collection) in self.collections.iter().enumerate() {
            let first = self.physical.passes_over(SourceId(index)).next();
            let Some(first) = first.filter(|_| planner::divides(&self.plan, collection)) else {
                continue;
            };
            let mut projection = Projection::default();
            let scans = self.plan.scans().filter(|(_, scan)| scan.source == first.input);
            scans.for_each(|(_, scan)| projection.include(&scan.projection));
            self.add_divided(&first.read, projection);
        }
    }

    /// Whether a scan looks for just the input's document or root, and has found that to be large.
    pub(super) fn is_large_top(&self, id: StageId, batches: &[Batch]) -> bool {
        let has_large = |batch: &Batch| matches!(batch, Batch::Items(items) if items.iter().any(|it| self.large_item(it).is_some()));
        self.plan.divides
            && self.plan[id].scan.as_ref().map(|scan| scan.source) == self.plan.input
            && self.plan.top_node_of(id).is_some()
            && batches.iter().any(has_large)
    }

    /// Notes that all of a document has been read and checked.
    fn note_read(&self, document: DocumentId) {
        let is_input =
            self.plan.input.is_some_and(|input| self.collections[input.0].holds(document));
        self.large.has_read_input.fetch_or(is_input, Relaxed);
    }

    fn add_divided(&self, like: &ReadPlan, projection: Projection) -> Arc<ReadPlan> {
        let division = Some(planner::division(&like.collection, &self.settings));
        let spec = PartSpec { division, ..PartSpec::new(projection, planner::detail(&self.plan)) };
        let read = Arc::new(planner::read_again(like, spec));
        lock(&self.large.reads).push(Arc::clone(&read));
        read
    }

    #[inline]
    fn as_large(&self, node: NodeRef<'_>) -> Option<Large> {
        let identity = may_be_cut(node).then(|| node.identity())?;
        lock(&self.large.reads).iter().find_map(|read| {
            let node = read.collection.large_nodes().get(identity)?;
            Some(Large { identity, node, read: Arc::clone(read) })
        })
    }

    fn large_item(&self, item: &Item) -> Option<Large> {
        self.as_large(item.as_node()?.get())
    }

    /// The same for a sequence of just one item.
    fn only_large(&self, items: &Sequence) -> Option<Large> {
        self.large_item(items.single()?)
    }

    fn has_large(&self, items: &Sequence) -> bool {
        items.as_slice().is_some_and(|items| items.iter().any(|it| self.large_item(it).is_some()))
    }
}

pub(super) fn open<'a>(
    host: &'a dyn HostContext,
    (id, operator): (usize, &'a LargeOp),
    args: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let execution = host.execution();
    let items: Sequence = match (operator, args) {
        (LargeOp::IsLarge, [nodes]) => execution.has_large(&cx.eval(nodes)?).into(),
        (LargeOp::Whole, [nodes]) => {
            let mut items = cx.open(nodes)?;
            if items.as_sequence().is_some_and(|items| !execution.has_large(&items)) {
                return Ok(items);
            }
            return Ok(Cursor::from_fn(move |cx| {
                items.next(cx)?.map(|item| whole(host, item, nodes)).transpose()
            }));
        }
        (LargeOp::Below { path, fold }, [origins]) => {
            return below::open(host, (id, path, fold), origins, cx);
        }
        (LargeOp::Text(fold), [node, whole, strings @ ..]) => {
            match text::stand_in(execution, (id, fold), node, strings, cx)? {
                Some(value) => value,
                None => cx.eval(whole)?,
            }
        }
        (LargeOp::Sideways { axis, path }, []) => {
            return sideways::open(host, (id, *axis, path), cx);
        }
        (LargeOp::Path, [call]) => sideways::path(execution, call, cx)?,
        (LargeOp::Changed(update), [original, in_memory]) => {
            changed::copy(host, update, original, in_memory, cx)?
        }
        _ => return Err(misplaced()),
    };
    Ok(items.into())
}

/// An item of the expression `nodes`, in a tree that has all of it.
fn whole(host: &dyn HostContext, item: Item, nodes: &Expr) -> Result<Item> {
    let execution = host.execution();
    let Some(large) = execution.large_item(&item) else { return Ok(item) };
    host.admit(ALL_ROWS)?;
    let last = lock(&execution.large.loaded).take();
    let node = match last.filter(|node| node.get().identity() == large.identity) {
        Some(node) => node,
        None => execution.load(&large, nodes.span)?,
    };
    *lock(&execution.large.loaded) = Some(node.clone());
    Ok(node.into())
}
