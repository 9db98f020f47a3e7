//! Feeds the source of a document to a splitter, and that of a split's file to a joiner.

use std::cell::RefCell;
use std::io::Write;
use std::sync::Arc;

use xcleave_combiner::parts::{
    Header, JoinError, JoinState, Joiner, PartFiles, RecordTag, RepeatedTags, SplitBy, Splitter,
};
use xcleave_dataguide::{RecordMatcher, RecordPath};
use xcleave_partitioner::{Collection, Document, Part};
use xcleave_xml::NodeKind;
use xcleave_xml::input::Charset;
use xcleave_xml::project::{Need, PositionDetail};

use crate::scheduler::{Event, PartSpec};
use crate::{RunError, Settings, planner};

/// Splits the only document of `collection` between its `records`. Gives that document, and the header if one
/// was repeated.
pub fn split(
    collection: &Arc<Collection>,
    records: &RecordPath,
    by: SplitBy,
    repeats_header: bool,
    files: &RefCell<impl PartFiles>,
    settings: &Settings,
) -> Result<(Option<Arc<Document>>, Option<Header>), RunError> {
    let Some(input) = collection.kept_inputs().next() else { return Ok((None, None)) };
    let mut splitter =
        Splitter::new(input, by, repeats_header, files).map_err(RunError::writing)?;
    let matcher = records.matcher(Need::Node);
    let spec = PartSpec::new(matcher.projection(), PositionDetail::Spans);
    // A stored partition would skip the parts without records, whose start tags may be ancestors later.
    let settings = &Settings { store: None, ..settings.clone() };
    let mut document = None;
    let read = planner::read(collection, spec, settings);
    for event in read.start(move |part| ((landmarks(&part, &matcher), part), None)) {
        match event? {
            Event::Part((landmarks, part)) => {
                let mut rest = landmarks.as_slice();
                part.source(|text| splitter.feed(text, &mut rest).map_err(RunError::writing))?;
            }
            Event::Begin(begun) => document = Some(begun),
            Event::End(_) => {}
        }
    }
    splitter.finish().map(|header| (document, header)).map_err(RunError::writing)
}

/// An element that comes from an entity has no place in the source, and so is no landmark.
fn landmarks(part: &Part, matcher: &RecordMatcher) -> Vec<RecordTag> {
    let document = part.root().get();
    let mut records = matcher.records(document).peekable();
    let (mut found, mut ends, mut record_end) = (Vec::new(), Vec::new(), 0);
    for element in document.subtree().filter(|node| node.kind() == NodeKind::Element) {
        if element.index() < record_end {
            continue;
        }
        while ends.pop_if(|end| *end <= element.index()).is_some() {}
        let is_record = records.next_if_eq(&element).is_some();
        if part.owns(element) && element.key().inner == 0 {
            found.push(RecordTag { offset: element.key().offset, depth: ends.len(), is_record });
        }
        if is_record {
            record_end = element.subtree_end()
        } else {
            ends.push(element.subtree_end())
        }
    }
    found
}

/// Why a file of a split could not be joined.
#[derive(Debug)]
pub enum JoinFailure {
    /// It could not be read, or the document could not be written.
    Run(RunError),
    /// See [`JoinError::Misfit`].
    Misfit(String),
}

impl From<JoinError> for JoinFailure {
    fn from(error: JoinError) -> Self {
        match error {
            JoinError::Misfit(why) => Self::Misfit(why),
            JoinError::Write(cause) => match xcleave_xml::input::as_fault(&cause) {
                Some(_) => Self::Misfit("has a character in a name, comment or CDATA section that the encoding of the first part lacks".into()),
                None => Self::Run(RunError::writing(cause)),
            },
        }
    }
}

impl From<xcleave_partitioner::Error> for JoinFailure {
    fn from(error: xcleave_partitioner::Error) -> Self {
        Self::Run(error.into())
    }
}

/// Checks the only document of `collection`, and appends what it owns to `out`.
pub fn join(
    collection: &Arc<Collection>,
    seams: RepeatedTags<'_>,
    joined: &mut JoinState,
    charset: Charset,
    out: impl Write,
    settings: &Settings,
) -> Result<(), JoinFailure> {
    let mut pass =
        planner::read(collection, PartSpec::without_nodes(PositionDetail::Spans), settings)
            .start(|part| (part, None));
    let Some(Event::Begin(document)) = pass.next().transpose().map_err(JoinFailure::Run)? else {
        return Ok(());
    };
    let mut joiner = Joiner::new(document.input(), document.dtd(), seams, joined, charset, out)
        .map_err(JoinError::Write)?;
    for event in pass {
        if let Event::Part(part) = event.map_err(JoinFailure::Run)? {
            part.source(|text| joiner.feed(text).map_err(JoinFailure::from))?;
        }
    }
    Ok(joiner.finish()?)
}
