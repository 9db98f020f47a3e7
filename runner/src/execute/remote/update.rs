//! An update whose shares executors splice.
//!
//! The driver splices only a share in which an edit starts or ends that reaches into another.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use xcleave_combiner::splice::{Splicer, Summary};
use xcleave_partitioner::{Collection, Document};
use xcleave_static_analyzer::StageId;

use super::Remainder;
use super::scan::Stored;
use crate::cluster::{Assembly, Division, Post, damaged, decode, encode, only_document};
use crate::execute::update::splice_part;
use crate::{Destination, Event, InputInfo, RunError, Settings};

impl Remainder {
    /// Writes the new document and gives its name and its changes, unless the update must run locally.
    pub(in crate::execute) fn update_remotely(
        &self,
        stage: StageId,
        collection: &Arc<Collection>,
        destination: &mut dyn Destination,
    ) -> Result<Option<(String, Summary)>, RunError> {
        let (run, settings) = (&self.run, &self.run.settings);
        let Some((dispatch, scan)) = self.dispatch().zip(run.plan[stage].scan.as_ref()) else {
            return Ok(None);
        };
        if !collection.is_single() {
            settings.monitor.note_local("the update is of several documents");
            return Ok(None);
        }
        if !self.make_portable(stage, scan, &dispatch)? {
            return Ok(None);
        }
        let document = only_document(collection)?;
        let path = collection.path_of(document.id()).map(PathBuf::from);
        let info = InputInfo { path, input: Arc::clone(document.input()) };
        destination.begin(&info).map_err(RunError::writing)?;
        let division =
            dispatch.divide(scan.source.0, collection, &self.recipe_of_changes(stage))?;
        let results = self.scan_all(&dispatch, &division, &[stage])?;
        let assembly = Assembly::of(collection, settings).ok_or_else(damaged)?;
        let summary =
            self.splice_between(stage, (collection, &document), &division, results, &assembly);
        // A stream gets what comes before an error, as in a local run.
        if summary.is_ok() || destination.bare().is_none() {
            assembly.deliver(settings, destination)?;
        }
        let summary = summary?;
        destination.end(&info, summary.total() > 0).map_err(RunError::writing)?;
        Ok(Some((info.input.name().into(), summary)))
    }

    /// Takes over what each task has written, or else splices its share.
    fn splice_between(
        &self,
        stage: StageId,
        (collection, document): (&Arc<Collection>, &Document),
        division: &Division,
        results: Vec<Option<Vec<Stored>>>,
        assembly: &Assembly,
    ) -> Result<Summary, RunError> {
        let mut splicer = splicer(document, assembly)?;
        for (index, (share, stored)) in division.shares.iter().zip(results).enumerate() {
            let next = division.shares.get(index + 1).and_then(|next| next.extents.first());
            let outlasts = |start| {
                next.is_some_and(|next| next.start.open.iter().any(|(offset, _)| *offset == start))
            };
            match stored.and_then(|mut stored| stored.pop()) {
                Some(stored) if splicer.can_adopt(outlasts) => {
                    splicer.adopt(&decode(&stored.digest)?);
                    assembly.append(stored.file)?;
                }
                _ => {
                    self.prepare(stage)?;
                    let settings = share.settings_on_driver(&self.run.settings);
                    self.splice_share(stage, collection, &settings, &mut splicer)?;
                }
            }
        }
        Ok(splicer.finish()?.0)
    }

    /// Splices the share of this executor, unless an edit reaches past it.
    pub(super) fn update_share(
        &self,
        stage: StageId,
        post: &Post,
    ) -> Result<Option<Stored>, RunError> {
        let share = post.settings.share.as_ref().ok_or_else(damaged)?;
        let collection = self.run.collections[share.source].as_ref().ok_or_else(damaged)?;
        let (mut writer, start) =
            (post.depot.create()?, &share.extents.first().ok_or_else(damaged)?.start);
        let mut splicer = splicer(&only_document(collection)?, writer.plain())?;
        if !start.open.is_empty() {
            splicer.skip_to(start.offset);
        }
        self.splice_share(stage, collection, &post.settings, &mut splicer)?;
        let Some((spliced, _)) = splicer.finish_extent()? else { return Ok(None) };
        Ok(Some(Stored { file: writer.finish()?, digest: encode(&spliced)?, ..Stored::default() }))
    }

    fn splice_share(
        &self,
        stage: StageId,
        collection: &Arc<Collection>,
        settings: &Settings,
        splicer: &mut Splicer<impl Write>,
    ) -> Result<(), RunError> {
        for event in self.edit(stage, collection, settings) {
            if let (Event::Part((edits, part)), false) = (event?, self.is_wanting()) {
                splice_part(splicer, edits?, &part)?;
            }
        }
        Ok(())
    }
}

fn splicer<W: Write>(document: &Document, out: W) -> Result<Splicer<W>, RunError> {
    let rewriter = document.input().rewriter(out);
    Ok(Splicer::new(Arc::clone(document.dtd()), rewriter.map_err(RunError::writing)?))
}
