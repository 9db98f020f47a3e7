//! Makes the summary of one part.

use foldhash::HashMap;
use xcleave_xml::chars::is_space_byte;
use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};
use xcleave_xml::{NodeKind, NodeRef, QName};

use crate::{DataGuide, PathId, PathKind};

/// The nodes that a summary is made of. No subtree has to stay whole.
pub fn projection() -> Projection {
    let mut projection = Projection::default();
    let any = || Test::Named(NameTest::default());
    let elements = projection.step(Projection::DOCUMENT, Reach::Descendant, any());
    let attributes = projection.step(elements, Reach::Attribute, any());
    let text = projection.step(elements, Reach::Child, Test::Text);
    [elements, attributes, text].into_iter().for_each(|path| projection.require(path, Need::Node));
    projection
}

/// An element that the walk is in.
#[derive(Clone, Copy)]
struct EnclosingElement {
    path: PathId,
    /// The index after its last node.
    end: u32,
    /// Its number among the part's own nodes on its path.
    number: u64,
}

impl DataGuide {
    /// The summary of a part: the tree of `document`, built by [`projection`] with the ends of its
    /// elements. `owns` is false for the ancestors that are repeated from an earlier part.
    pub fn of_part(document: NodeRef<'_>, owns: impl Fn(NodeRef<'_>) -> bool) -> Self {
        let mut guide = Self::default();
        let number = u64::from(owns(document));
        let documents = guide.path_mut(PathId::DOCUMENT);
        (documents.count, documents.parents) = (number, number);

        // A tree holds each name once, so that its address stands for it and no text is compared.
        let mut known: HashMap<(PathId, PathKind, *const QName), PathId> = HashMap::default();
        let mut enter = |guide: &mut Self, parent, kind, name: &QName| {
            *known.entry((parent, kind, name)).or_insert_with(|| guide.enter(parent, kind, name))
        };
        let mut open = EnclosingElement { path: PathId::DOCUMENT, end: u32::MAX, number };
        let mut outer = Vec::new();
        for node in document.subtree().skip(1) {
            while node.index() >= open.end
                && let Some(parent) = outer.pop()
            {
                open = parent;
            }
            match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => {
                    let id = enter(&mut guide, open.path, PathKind::Element, name);
                    let path = guide.path_mut(id);
                    if owns(node) {
                        path.add_node(open.number);
                        path.bytes = path.bytes.wrapping_sub(node.key().offset);
                    }
                    path.bytes =
                        path.bytes.wrapping_add(node.source_end().map_or(0, |end| end.offset));
                    outer.push(open);
                    open =
                        EnclosingElement { path: id, end: node.subtree_end(), number: path.count };
                }
                (NodeKind::Text, _) if !node.string_value().bytes().all(is_space_byte) => {
                    let id = guide.enter_text(open.path);
                    guide.add_leaf(id, open, node);
                }
                (NodeKind::Attribute, Some(name)) if owns(node) => {
                    let id = enter(&mut guide, open.path, PathKind::Attribute, name);
                    guide.add_leaf(id, open, node);
                }
                (NodeKind::Namespace, prefix) if owns(node) => {
                    guide.declare(prefix.map_or("", QName::local), node.string_value());
                }
                _ => {}
            }
        }
        guide
    }

    #[inline]
    fn add_leaf(&mut self, id: PathId, parent: EnclosingElement, node: NodeRef<'_>) {
        let path = self.path_mut(id);
        path.add_node(parent.number);
        path.add_value(node.string_value());
    }
}
