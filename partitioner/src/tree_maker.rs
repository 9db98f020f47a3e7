//! Makes the trees of parts, in memory that one thread keeps from part to part.

use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::project::{PositionDetail, Projection, Projector};
use xcleave_xml::scan::{Chunk, Kernel, OpenElement, Scanner};
use xcleave_xml::{Node, Tree, TreeBuilder};

use crate::Document;

/// A worker shares it with its parts, each of which builds its tree only if an operator asks for that.
pub(crate) struct TreeMaker {
    projector: Projector,
    pub spare: Option<Tree>,
    scanner: Option<Scanner>,
    /// The ancestors whose tags were scanned last, which most parts have in common, and their tape.
    tags: (Vec<Arc<OpenElement>>, Arc<Chunk>),
}

impl TreeMaker {
    pub fn new(projection: Arc<Projection>, detail: PositionDetail) -> Self {
        let projector = Projector::new(projection, Arc::default(), detail);
        Self { projector, spare: None, scanner: None, tags: Default::default() }
    }

    /// The projection of some tokens under copies of `ancestors`, with the elements open that are open after them.
    /// The number is that of the nodes which stand for the document and the ancestors.
    pub fn project<'c>(
        &mut self,
        document: &Document,
        ancestors: &[Arc<OpenElement>],
        tokens: impl IntoIterator<Item = (&'c Chunk, Range<usize>)>,
    ) -> (TreeBuilder, u32) {
        let mut builder = TreeBuilder::reusing(self.spare.take().unwrap_or_default(), document.id);
        builder.set_base_uri(document.uri.clone());
        builder.set_document_uri(document.uri.clone());
        self.projector.set_dtd(&document.dtd);
        let mut tree = self.projector.start(builder, ancestors);
        let repeated = tree.node_count() as u32;
        tokens.into_iter().for_each(|(chunk, tokens)| tree.add(chunk, tokens));
        let builder = tree.into_builder();
        document.seen_names.add(self.projector.take_new_names());
        (builder, repeated)
    }

    /// The tape of the start tags of `ancestors`, one after the other.
    pub fn scan_tags(&mut self, document: &Document, ancestors: &[Arc<OpenElement>]) -> Arc<Chunk> {
        if !ancestors.iter().map(Arc::as_ptr).eq(self.tags.0.iter().map(Arc::as_ptr)) {
            let scanner = self
                .scanner
                .get_or_insert_with(|| Scanner::new(Kernel::chosen(), Arc::default(), None));
            scanner.set_document(&document.dtd, None);
            let tags: String = ancestors.iter().map(|ancestor| &*ancestor.tag).collect();
            self.tags = (ancestors.to_vec(), Arc::new(scanner.scan_all(tags.as_bytes(), 0)));
        }
        Arc::clone(&self.tags.1)
    }

    /// Takes the memory of a tree for the next, unless a result still refers to it.
    pub fn recycle(&mut self, root: Node) {
        self.spare = root.into_tree().filter(|tree| tree.memory() < 16 << 20);
    }
}
