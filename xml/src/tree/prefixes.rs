//! Finds the declaration of a prefix in a tree, in a time that does not follow the length of the tags.

use std::sync::OnceLock;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::{NodeKind, NodeRef};
use crate::QName;

/// Up to this many declarations and attributes in a tag, comparing with each beats hashing.
const FEW: u32 = 32;

/// The index of each declaration in a longer tag, by its element and its prefix. It is made when it is first needed.
#[derive(Debug, Default)]
pub(super) struct LongTagPrefixes(OnceLock<Box<Declarations>>);

type Declarations = HashMap<(u32, SmolStr), u32>;

impl<'a> NodeRef<'a> {
    /// The URI that this element itself declares for `prefix`.
    pub(super) fn declared_uri(self, prefix: &str) -> Option<&'a str> {
        if !self.has_long_tag() {
            return self.declared_namespaces().find(|it| it.0 == prefix).map(|it| it.1);
        }
        let declarations = self.tree.long_tag_prefixes.0.get_or_init(|| {
            let nodes = (0..self.tree.node_count() as u32).map(|index| self.at(index));
            let key = |element: Self, node: Self| {
                (element.index, node.name().map_or("", QName::local).into())
            };
            let mut found = HashMap::default();
            for element in nodes.filter(|node| node.has_long_tag()) {
                for node in element.tag().filter(|node| node.kind() == NodeKind::Namespace) {
                    found.entry(key(element, node)).or_insert(node.index);
                }
            }
            Box::new(found)
        });
        declarations.get(&(self.index, prefix.into())).map(|&index| self.at(index).string_value())
    }

    fn has_long_tag(self) -> bool {
        self.first_child_index() - self.index > FEW
    }
}
