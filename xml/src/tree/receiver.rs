//! A tree as a series of events.

use super::{NodeKind, NodeRef};
use crate::QName;

/// Takes the events of well-formed content. An element's namespaces and attributes come straight
/// after its start. A receiver checks nothing.
pub trait Receiver {
    /// An element starts.
    fn start_element(&mut self, name: &QName);
    /// The element binds `prefix` (empty for the default) to `uri` (empty to take a binding away).
    fn namespace(&mut self, prefix: &str, uri: &str);
    /// The element has an attribute.
    fn attribute(&mut self, name: &QName, value: &str);
    /// Text, which joins any text just before it.
    fn text(&mut self, text: &str);
    /// A comment.
    fn comment(&mut self, text: &str);
    /// A processing instruction.
    fn instruction(&mut self, target: &str, text: &str);
    /// The innermost open element, which has this name, ends.
    fn end_element(&mut self, name: &QName);
}

impl NodeRef<'_> {
    /// Sends the node and its subtree to `receiver`; of a document, just the children. The
    /// outermost element declares all the namespaces that are in scope for it.
    pub fn send(self, receiver: &mut (impl Receiver + ?Sized)) {
        let mut open: Vec<NodeRef<'_>> = Vec::new();
        let close_before = |open: &mut Vec<NodeRef<'_>>, index: u32, receiver: &mut _| {
            while let Some(element) = open.pop_if(|element| element.subtree_end() <= index) {
                element.name().into_iter().for_each(|name| Receiver::end_element(receiver, name));
            }
        };
        for node in self.subtree() {
            close_before(&mut open, node.index(), receiver);
            match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => {
                    receiver.start_element(name);
                    if node.index() == self.index() {
                        for (prefix, uri) in node.in_scope_namespaces() {
                            receiver.namespace(prefix, uri);
                        }
                    }
                    open.push(node);
                }
                (NodeKind::Namespace, name)
                    if node.parent().is_none_or(|parent| parent.index() != self.index()) =>
                {
                    receiver.namespace(name.map_or("", QName::local), node.string_value());
                }
                (NodeKind::Attribute, Some(name)) => receiver.attribute(name, node.string_value()),
                (NodeKind::Text, _) => receiver.text(node.string_value()),
                (NodeKind::Comment, _) => receiver.comment(node.string_value()),
                (NodeKind::ProcessingInstruction, Some(name)) => {
                    receiver.instruction(name.local(), node.string_value())
                }
                _ => {}
            }
        }
        close_before(&mut open, u32::MAX, receiver);
    }
}
