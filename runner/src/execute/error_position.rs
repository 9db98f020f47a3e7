//! Works out the file and the line of the node whose value raised an error.
//!
//! A file is read again once the run has failed. A pipe cannot be, so its lines are counted while the bytes are
//! still in its window.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use xcleave_partitioner::{Document, PIPE_LOOK_BACK};
use xcleave_static_analyzer::SourceId;
use xcleave_xml::input::TextPosition;
use xcleave_xml::{DocumentId, lock};
use xcleave_xquery::{Error, FileLocation, NodeLocation};

use super::Execution;

/// The memory of a document beside its bytes, generously.
const DOCUMENT_SIZE: u64 = 16 << 10;
/// Of many errors that wait for their turn, one of the first is raised.
const MOST_NOTICED: usize = 64;

/// What is left of the inputs that are pipes.
#[derive(Default)]
pub(super) struct PipeHistory {
    /// The latest documents, each with the memory that it may take.
    recent: Mutex<VecDeque<(Arc<Document>, u64)>>,
    /// The nodes of the first errors, with their places.
    noticed: Mutex<Vec<(NodeLocation, TextPosition)>>,
}

impl PipeHistory {
    /// Learns of a document that is being read.
    pub fn remember(&self, document: &Arc<Document>) {
        if !document.is_stream() || document.input().is_rereadable() {
            return;
        }
        let mut recent = lock(&self.recent);
        if recent.iter().rev().any(|(known, _)| Arc::ptr_eq(known, document)) {
            return;
        }
        let mut total: u64 = recent.iter().map(|(_, size)| size).sum();
        while total > PIPE_LOOK_BACK
            && let Some((_, size)) = recent.pop_front()
        {
            total -= size;
        }
        let size = document.length().unwrap_or(PIPE_LOOK_BACK).max(DOCUMENT_SIZE);
        recent.push_back((Arc::clone(document), size));
    }

    /// Counts the lines up to the node of an error that may be raised much later.
    #[cold]
    pub fn notice(&self, error: Error) -> Error {
        if let Some(node) = error.node().filter(|_| lock(&self.noticed).len() < MOST_NOTICED)
            && let Some(position) = self.position(node)
        {
            lock(&self.noticed).push((node.clone(), position));
        }
        error
    }

    fn position(&self, node: &NodeLocation) -> Option<TextPosition> {
        let NodeLocation { document, offset, attribute } = node;
        let noticed = lock(&self.noticed).iter().find(|(own, _)| own == node).map(|(_, at)| *at);
        noticed
            .or_else(|| self.find(|id| id == *document)?.position_of(*offset, attribute.as_deref()))
    }

    fn find(&self, is_wanted: impl Fn(DocumentId) -> bool) -> Option<Arc<Document>> {
        let recent = lock(&self.recent);
        recent.iter().map(|(known, _)| known).find(|known| is_wanted(known.id())).cloned()
    }
}

impl Execution {
    /// `None` for a node of no input.
    pub(super) fn file_of(&self, node: &NodeLocation) -> Option<FileLocation> {
        let id = node.document;
        let in_file = |document: Document| {
            document.skip_to(node.offset);
            (document.name().into(), document.position_of(node.offset, node.attribute.as_deref()))
        };
        let source = self.collections.iter().position(|collection| collection.holds(id));
        let (file, position) = match source.map(|source| &self.collections[source]) {
            None => in_file(self.documents.reopen(id)?),
            Some(collection) => {
                let file_number = |id| collection.file_of(id).map(|(file, _)| file);
                match self.pipes.find(|own| file_number(own) == file_number(id)) {
                    Some(piped) => (piped.name().into(), self.pipes.position(node)),
                    None => match collection.reopen(id) {
                        Some(document) => in_file(document),
                        None => (collection.path_of(id)?.display().to_string(), None),
                    },
                }
            }
        };
        let is_input = source.is_some_and(|source| self.plan.input == Some(SourceId(source)));
        Some(FileLocation {
            file,
            position: position.map(|position| (position.line, position.column)),
            is_updated: is_input && self.is_input_updated,
        })
    }
}
