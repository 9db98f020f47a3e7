//! What happens to one node, once all the primitives for it are taken together.

use xcleave_xml::{AttributeType, Node, NodeRef, QName};

use super::{Change, Content, Inheritance, InsertPosition, Primitive};

/// A node with the primitives that target it or its attributes.
///
/// The result reads: what is inserted `Before`, then the node according to its [`NodeOutcome`], then what
/// is inserted `After`. A kept node has [`Self::new_value`] as its content, or else what is inserted
/// `First`, its children, and what is inserted `Into` and `Last`.
#[derive(Clone, Copy, Debug)]
pub struct Edit<'a> {
    node: NodeRef<'a>,
    /// Those that target the node, then those for each attribute in turn.
    primitives: &'a [Primitive],
    /// How many target the node itself.
    own: usize,
}

/// Whether a node stays.
#[derive(Clone, Copy, Debug)]
pub enum NodeOutcome<'a> {
    /// It stays, perhaps with another name or content.
    Kept,
    Deleted,
    /// A child gives way to other children.
    Replaced(&'a Content, Inheritance),
    /// An attribute gives way to other attributes.
    ReplacedByAttributes(&'a [Node]),
}

/// An attribute as it is after the update.
#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a> {
    pub name: &'a QName,
    pub value: &'a str,
    pub kind: AttributeType,
}

impl<'a> Edit<'a> {
    /// The primitives must be in the document order of their targets.
    pub(super) fn new(node: NodeRef<'a>, primitives: &'a [Primitive]) -> Self {
        let own = primitives.iter().take_while(|primitive| primitive.target.get() == node).count();
        Self { node, primitives, own }
    }

    /// The node. It is an attribute only in an edit from [`Self::attribute_edits`], or if it has no
    /// parent.
    pub fn node(self) -> NodeRef<'a> {
        self.node
    }

    /// The primitives for the node and for its attributes.
    pub fn primitives(self) -> &'a [Primitive] {
        self.primitives
    }

    /// The primitives for the node alone, in the order of their creation.
    pub fn own_primitives(self) -> &'a [Primitive] {
        &self.primitives[..self.own]
    }

    fn changes(self) -> impl Iterator<Item = &'a Change> {
        self.own_primitives().iter().map(|primitive| &primitive.change)
    }

    /// Whether the node stays. A replacement comes before a deletion, and so survives it.
    pub fn fate(self) -> NodeOutcome<'a> {
        let mut fate = NodeOutcome::Kept;
        for primitive in self.own_primitives() {
            match &primitive.change {
                Change::Replace(content) => {
                    return NodeOutcome::Replaced(content, primitive.inheritance);
                }
                Change::ReplaceAttribute(attributes) => {
                    return NodeOutcome::ReplacedByAttributes(attributes);
                }
                Change::Delete => fate = NodeOutcome::Deleted,
                _ => {}
            }
        }
        fate
    }

    /// The name that the node gets.
    pub fn new_name(self) -> Option<&'a QName> {
        self.changes().find_map(|change| match change {
            Change::Rename(name) => Some(name),
            _ => None,
        })
    }

    /// The string value that the node gets.
    pub fn new_value(self) -> Option<&'a str> {
        self.changes().find_map(|change| match change {
            Change::ReplaceValue(value) => Some(value.as_str()),
            _ => None,
        })
    }

    /// What is inserted at `position`, in the order of creation.
    pub fn inserted(
        self,
        position: InsertPosition,
    ) -> impl Iterator<Item = (&'a Content, Inheritance)> {
        self.own_primitives().iter().filter_map(move |primitive| match &primitive.change {
            Change::Insert(at, content) if *at == position => {
                Some((content, primitive.inheritance))
            }
            _ => None,
        })
    }

    /// What comes after the last child.
    pub fn appended(self) -> impl Iterator<Item = (&'a Content, Inheritance)> {
        self.inserted(InsertPosition::Into).chain(self.inserted(InsertPosition::Last))
    }

    /// The attribute nodes that are added at the end of the start tag.
    pub fn inserted_attributes(self) -> impl Iterator<Item = &'a Node> {
        self.changes().flat_map(|change| match change {
            Change::InsertAttributes(attributes) => attributes.as_slice(),
            _ => &[],
        })
    }

    /// An edit for each attribute that is a target, in the order of the tag.
    pub fn attribute_edits(self) -> impl Iterator<Item = Edit<'a>> {
        let groups = self.primitives[self.own..].chunk_by(|a, b| a.target == b.target);
        groups.map(|all| Edit { node: all[0].target.get(), primitives: all, own: all.len() })
    }

    /// Calls `visit` with each attribute that the element has after the update, in order.
    pub fn each_attribute(self, mut visit: impl FnMut(Attribute<'a>)) {
        let mut emit = |name: Option<&'a QName>, value, kind| {
            name.into_iter().for_each(|name| visit(Attribute { name, value, kind }));
        };
        let mut edits = self.attribute_edits().peekable();
        for old in self.node.attributes() {
            let Some(edit) = edits.next_if(|edit| edit.node == old) else {
                emit(old.name(), old.string_value(), old.attribute_type());
                continue;
            };
            match edit.fate() {
                NodeOutcome::Kept => {
                    let value = edit.new_value().unwrap_or(old.string_value());
                    emit(edit.new_name().or(old.name()), value, AttributeType::Plain)
                }
                NodeOutcome::ReplacedByAttributes(attributes) => {
                    for new in attributes {
                        emit(new.name(), new.string_value(), AttributeType::Plain);
                    }
                }
                NodeOutcome::Deleted | NodeOutcome::Replaced(..) => {}
            }
        }
        for new in self.inserted_attributes() {
            emit(new.name(), new.string_value(), AttributeType::Plain);
        }
    }

    /// The prefixes and URIs that the element's new names need and that are not in scope for it,
    /// each once, and whether its children get them. They never get a new default namespace, which
    /// would change their names.
    pub fn new_bindings(self) -> Vec<(&'a str, &'a str, Inheritance)> {
        let (mut new, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
        for primitive in self.primitives {
            for (prefix, uri) in primitive.implied_bindings() {
                let is_known = uri.is_empty()
                    || self.node.resolve_prefix(prefix).is_some()
                    || !seen.insert(prefix);
                if !is_known {
                    let is_default = prefix.is_empty();
                    let reach =
                        if is_default { Inheritance::NoInherit } else { primitive.inheritance };
                    new.push((prefix, uri, reach));
                }
            }
        }
        new
    }
}
