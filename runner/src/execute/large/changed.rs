//! A changed copy of a large document: an update writes it to a temporary file, which is then read like the input.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use xcleave_combiner::SpillFolder;
use xcleave_combiner::splice::{ChangeKind, ChangeSummary};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::LogicalPlan;
use xcleave_xml::project::Projection;
use xcleave_xml::{Node, NodeKind};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Environment, Result, Sequence};

use super::{ALL_ROWS, Large};
use crate::execute::host::{HostContext, misplaced};
use crate::execute::{BoundQuery, Execution, Local, Remainder};
use crate::plan::ReadPlan;
use crate::planner::{self, Planner, Totals};
use crate::{Destination, InputInfo, RunError, Settings};

/// The errors that an update may raise where a copy in memory does not.
const OF_FILES: [&str; 2] = ["XUDY0021", "SERE0008"];

/// The value of [`LargeOp::Changed`](xcleave_static_analyzer::LargeOp::Changed).
pub(super) fn copy<'a>(
    host: &dyn HostContext,
    update: &LogicalPlan,
    original: &'a Expr,
    in_memory: &'a Expr,
    cx: &mut Context<'a>,
) -> Result<Sequence> {
    let execution = host.execution();
    let Some(large) = execution.only_large(&cx.eval(original)?) else { return cx.eval(in_memory) };
    host.admit(ALL_ROWS)?;
    let copy = match execution.write_changed(update) {
        Ok((file, changes)) => {
            execution.note_read(large.identity.0);
            execution.open_changed(&large, file, &changes)?
        }
        // A tree can be what no file can, such as a document with two roots.
        Err(RunError::Query(error))
            if error.code().is_some_and(|code| OF_FILES.contains(&code.local())) =>
        {
            None
        }
        Err(error) => return Err(error.into()),
    };
    copy.map_or_else(|| cx.eval(in_memory), |copy| Ok(copy.into()))
}

struct SpilledCopy<'a>(File, &'a SpillFolder);

impl Write for SpilledCopy<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.count(count))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for SpilledCopy<'_> {
    fn begin(&mut self, _: &InputInfo) -> io::Result<()> {
        Ok(())
    }

    fn end(&mut self, _: &InputInfo, _: bool) -> io::Result<()> {
        Ok(())
    }
}

impl Execution {
    fn write_changed(&self, logical: &LogicalPlan) -> Result<(File, ChangeSummary), RunError> {
        let Self { collections, settings, is_input_updated, .. } = self;
        let bindings = self.large.bindings.clone();
        let environment = &Environment::new(Arc::new(logical.program.clone()), bindings.clone());
        let physical =
            Planner { logical, collections, environment, settings }.plan(Totals::FromCache);
        let query = BoundQuery {
            plan: logical.clone(),
            collections: collections.clone(),
            bindings,
            settings: settings.clone(),
            codec: None,
            is_input_updated: *is_input_updated,
        };
        let file = settings.spill.create_file().map_err(|error| settings.spill.error(error))?;
        let mut copy = SpilledCopy(file, &settings.spill);
        let remainder = Remainder::new(query, physical, Box::new(Local))?;
        let changes = remainder.update(&mut copy).map_err(|error| remainder.locate(error))?;
        Ok((copy.0, changes.into_iter().next().ok_or_else(misplaced)?.1))
    }

    /// The node in the place of `original`, from the part in which it starts. `None` if the file reads as another tree
    /// than the copy: without new space outside its root, or with the defaults of its DTD on new names.
    fn open_changed(
        &self,
        original: &Large,
        file: File,
        changes: &ChangeSummary,
    ) -> Result<Option<Node>> {
        let collection = Arc::new(original.read.collection.with_content(file.into()));
        let settings = Settings { store: None, ..self.settings.clone() };
        let uncached = planner::read(&collection, original.read.spec.clone(), &settings);
        let mut read = ReadPlan::clone(&self.add_divided(&uncached, Projection::everything()));
        read.settings = settings.uncounted();
        let is_document = original.node.elements().is_empty();
        let top = move |part: Part| {
            let document = part.root().get();
            let root = document.children().find(|node| node.kind() == NodeKind::Element);
            let top = if is_document { Some(document) } else { root };
            (top.map(|top| (top.to_node(), part.document().dtd().has_defaults())), Some(part))
        };
        let found = read.start(top).results().find_map(Result::transpose);
        let (top, has_defaults) = found.ok_or_else(misplaced)??;
        let kinds = [ChangeKind::Insert, ChangeKind::Replace, ChangeKind::Rename];
        let has_new_names = kinds.into_iter().any(|kind| changes.count(kind) > 0);
        Ok((!(changes.adds_outer_space || has_defaults && has_new_names)).then_some(top))
    }
}
