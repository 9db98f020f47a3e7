//! The kinds of documents whose largest repeated element is not what their users call a record.

use super::PathGroup;
use crate::{DataGuide, PathId};

/// More dictionaries than this in one of a property list are its records.
const MOST_SECTIONS: u64 = 3;

impl DataGuide {
    /// The facts of an XBRL instance, which have a name for each concept. What repeats most there is their contexts.
    pub(super) fn facts(&self, roots: &[PathId]) -> Option<Vec<PathGroup>> {
        let is_fact =
            |&id: &PathId| self.attributes(id).any(|id| self[id].name.is("", "contextRef"));
        let children = roots.iter().flat_map(|&root| self.elements(root));
        let facts: Vec<PathGroup> = children.filter(is_fact).map(|id| vec![id]).collect();
        (!facts.is_empty()).then_some(facts)
    }

    /// The entries of the collection that fills a property list, or else the list as a whole. Its keys and simple
    /// values repeat as well, but mean nothing apart.
    pub(super) fn properties(&self, roots: &[PathId]) -> Option<Vec<PathGroup>> {
        let &[root] = roots else { return None };
        let top = self.elements(root).next().filter(|_| self[root].name.is("", "plist"))?;
        let (mut best, mut inner) = (top, top);
        let largest = |id| self.elements(id).max_by_key(|&child| self[child].bytes);
        while let Some(child) = largest(inner).filter(|&id| self[id].bytes >= self[best].bytes / 3)
        {
            let is_item = self[inner].name.is("", "array");
            inner = child;
            if self[child].repeats()
                && (self[child].name.is("", "dict") || is_item && self[child].parent == top)
            {
                best = child;
                // A few named entries may be sections, with the collection in one of them.
                if is_item || self[child].count / self[child].parents.max(1) > MOST_SECTIONS {
                    break;
                }
            }
        }
        Some(vec![vec![best]])
    }

    /// Whether these are the paragraphs or sections in the body of an article, a patent or a letter.
    pub(super) fn is_prose(&self, kind: &[PathId]) -> bool {
        let is_paragraph =
            |id: PathId| matches!(self[id].name.local(), "p" | "para") && self[id].text.is_some();
        let is_section =
            |id: PathId| self[id].name.local() == "sec" && self.elements(id).any(is_paragraph);
        kind.iter().any(|&id| self[id].depth > 2 && (is_paragraph(id) || is_section(id)))
    }
}
