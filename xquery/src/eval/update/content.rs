//! The nodes that an update puts into a tree.

use xcleave_xml::{Node, NodeKind};

use crate::output::{Construction, Output};
use crate::update::{Content, NewChild};
use crate::{Error, Item, Result, Sequence};

/// The value of the source of `insert` or `replace`, taken as the content of a constructor is.
#[derive(Default)]
pub struct NewNodes {
    pub attributes: Vec<Node>,
    pub content: Content,
    /// The first attribute that comes after a child.
    pub late_attribute: Option<Node>,
    after_atomic: bool,
}

impl NewNodes {
    pub fn new(items: Sequence, construction: &Construction) -> Result<Self> {
        let mut source = Self::default();
        items.into_iter().try_for_each(|item| source.item(item, construction))?;
        Ok(source)
    }

    fn item(&mut self, item: Item, construction: &Construction) -> Result<()> {
        match item {
            Item::Atomic(value) => {
                if std::mem::replace(&mut self.after_atomic, true) {
                    self.content.0.push(NewChild::Text(" ".into()));
                }
                let text = value.to_text();
                self.content.0.extend((!text.is_empty()).then_some(NewChild::Text(text)));
                Ok(())
            }
            Item::Node(node) => {
                self.after_atomic = false;
                self.node(with_kept_namespaces(node, construction)?)
            }
            Item::Array(array) => crate::stack::grow(|| {
                array.members().iter().flatten().try_for_each(|item| self.item(item, construction))
            }),
            _ => {
                Err(Error::new("XQTY0105", format!("{} cannot be put in a tree", item.describe())))
            }
        }
    }

    fn node(&mut self, node: Node) -> Result<()> {
        let pieces = &mut self.content.0;
        match node.kind() {
            NodeKind::Document => {
                pieces.extend(node.get().children().map(|child| NewChild::Node(child.to_node())));
            }
            NodeKind::Attribute if pieces.is_empty() => self.attributes.push(node),
            NodeKind::Attribute => _ = self.late_attribute.get_or_insert(node),
            NodeKind::Namespace => {
                let message = "an update cannot add a namespace node; \
                               add an attribute or an element whose name has the prefix";
                return Err(Error::new("XUTY0004", message));
            }
            NodeKind::Text if node.string_value().is_empty() => {}
            _ => pieces.push(NewChild::Node(node)),
        }
        Ok(())
    }
}

/// `node`, or under `copy-namespaces no-preserve` a copy with only the bindings that its names need.
pub(super) fn with_kept_namespaces(node: Node, construction: &Construction) -> Result<Node> {
    let has_children = matches!(node.kind(), NodeKind::Document | NodeKind::Element);
    if construction.preserve_namespaces || !has_children {
        return Ok(node);
    }
    let mut output = Output::sequence();
    output.start_document(construction)?;
    output.node(&node)?;
    output.end_document()?;
    let document = output.into_sequence().single().and_then(Item::as_node).cloned();
    let copy = match node.kind() {
        NodeKind::Document => document,
        _ => document.and_then(|document| Some(document.get().children().next()?.to_node())),
    };
    Ok(copy.unwrap_or(node))
}
