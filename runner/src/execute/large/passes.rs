//! A pass over the parts of one large node.

use std::sync::{Arc, Weak};

use xcleave_partitioner::Part;
use xcleave_static_analyzer::SourceId;
use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};
use xcleave_xml::{DocumentId, Node, NodeRef, lock};
use xcleave_xquery::ir::{Axis, Expr, ExprKind, Span};
use xcleave_xquery::{Context, Error, Focus, Result};

use super::Large;
use super::answers::Answer;
use crate::RunError;
use crate::execute::Execution;
use crate::execute::host::{WorkerHost, misplaced};
use crate::plan::ReadPlan;

/// What a pass reads of its node.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading<'a> {
    /// With the node as its document. Without one, the trees have all that the query needs anywhere.
    pub projection: Option<&'a Projection>,
    /// Whether the parts in the middle of a child are of no interest.
    pub wants_children: bool,
    /// Other threads wait for this, and can help.
    pub answer: Option<&'a Answer>,
}

/// Whether all the nodes of a path are children of its focus.
pub(super) fn is_to_children(path: &Expr) -> bool {
    matches!(&path.kind, ExprKind::Step(step) if step.axis == Axis::Child)
}

/// The projection that has the nodes of one step.
pub(super) fn projection_of(reach: Reach, test: Test) -> Projection {
    let mut projection = Projection::default();
    let nodes = projection.step(Projection::DOCUMENT, reach, test);
    projection.require(nodes, Need::Node);
    projection
}

impl Large {
    /// The document and its root span all that there is to check.
    fn is_top(&self) -> bool {
        self.node.elements().len() <= 1
    }

    fn read_plan(&self, below: Option<&Projection>) -> ReadPlan {
        let mut read = ReadPlan::clone(&self.read);
        read.spec.division.iter_mut().for_each(|it| it.within = Some(self.node.clone()));
        if let Some(below) = below {
            let mut projection = Projection::default();
            let path = self.node.elements().iter().fold(Projection::DOCUMENT, |path, element| {
                let name = NameTest::exactly(element.name.uri(), element.name.local());
                projection.step(path, Reach::Child, Test::Named(name))
            });
            projection.include_below(path, below);
            read.spec.projection = projection.into();
        }
        if !self.is_top() {
            read.settings = read.settings.uncounted();
        }
        read
    }
}

impl Execution {
    /// What `operator` makes of each part of a large node, which it gets as a node of that part's tree.
    pub(super) fn over_parts<T: Send + 'static, F>(
        &self,
        large: &Large,
        reading: Reading<'_>,
        operator: F,
    ) -> Result<impl Iterator<Item = Result<T>> + use<T, F>>
    where
        F: Fn(&Self, &Part, NodeRef<'_>) -> T + Send + Sync + 'static,
    {
        self.start_over(large, large.read_plan(reading.projection), reading, operator)
    }

    fn start_over<T: Send + 'static, F>(
        &self,
        large: &Large,
        read: ReadPlan,
        Reading { wants_children, answer, .. }: Reading<'_>,
        operator: F,
    ) -> Result<impl Iterator<Item = Result<T>> + use<T, F>>
    where
        F: Fn(&Self, &Part, NodeRef<'_>) -> T + Send + Sync + 'static,
    {
        let execution = self.large.execution.get().and_then(Weak::upgrade).ok_or_else(misplaced)?;
        let (key, depth, is_top) = (large.identity.1, large.node.elements().len(), large.is_top());
        let (document, reader) = (large.identity.0, Arc::clone(&execution));
        let pass = read.start(move |part: Part| {
            let is_wanted = !wants_children || part.enclosing(depth).is_none();
            let node = is_wanted.then(|| part.root().get().find_onward(key)).flatten();
            let result = node.map(|node| operator(&execution, &part, node));
            let ends = !is_top && part.closed().iter().any(|&(start, _)| start == key.offset);
            ((result, ends), Some(part))
        });
        answer.into_iter().for_each(|answer| *lock(&answer.helper) = Some(Arc::new(pass.helper())));
        let mut parts = Some(pass.results());
        let results = std::iter::from_fn(move || {
            let Some(part) = parts.as_mut()?.next() else {
                if is_top {
                    reader.note_read(document);
                }
                return None;
            };
            parts.take_if(|_| !matches!(part, Ok((_, false))));
            Some(part.map(|(result, _)| result).map_err(|error| reader.failure_in(document, error)))
        });
        Ok(results.filter_map(Result::transpose))
    }

    /// A large node in one tree. The expression at `span` needs that.
    pub(super) fn load(&self, large: &Large, span: Span) -> Result<Node> {
        let mut read = large.read_plan(None);
        read.spec.division.iter_mut().for_each(|division| division.keeps_whole = true);
        read.spec.indivisible_for = Some(span);
        let whole = |_: &Self, _: &Part, node: NodeRef<'_>| node.to_node();
        let parts = self.start_over(large, read, Reading::default(), whole)?;
        // The rest of the document is checked after its root.
        let parts = parts.take(if large.is_top() { usize::MAX } else { 1 });
        parts.collect::<Result<Vec<_>>>()?.pop().ok_or_else(misplaced)
    }

    /// The error that the query meets when a pass in a document has failed. A changed copy is not one of the sources.
    fn failure_in(&self, document: DocumentId, failure: RunError) -> Error {
        match self.collections.iter().position(|collection| collection.holds(document)) {
            Some(source) => self.failure_of(SourceId(source), failure),
            None => failure.with_hint(&self.plan).into(),
        }
    }

    /// Evaluates something on a worker, with a node of a part as the focus.
    pub(super) fn at_node<T>(
        &self,
        part: &Part,
        node: NodeRef<'_>,
        evaluate: impl for<'a> FnOnce(&'a Self, &mut Context<'a>) -> T,
    ) -> T {
        let host = WorkerHost::on_part(self, part, &());
        let mut cx = Context::new(&self.environment).with_host(&host);
        cx.set_focus(Focus::on(node.to_node()));
        evaluate(self, &mut cx)
    }
}
