//! Node constructors.

use std::sync::Arc;

use xcleave_xml::QName;

use super::Expr;
use crate::StaticContext;

/// A direct or a computed constructor.
#[derive(Clone, Debug)]
pub enum Constructor {
    /// `document { content }`
    Document { content: Expr, statics: Arc<StaticContext> },
    /// `<name>…</name>` or `element name { … }`
    Element(Element),
    /// The value is the parts joined with nothing; the atomized items of one part are joined with spaces.
    Attribute { name: Name, value: Vec<Expr> },
    /// `text { … }`
    Text(Expr),
    /// `<!--…-->` or `comment { … }`
    Comment(Expr),
    /// `<?target data?>` or `processing-instruction target { data }`
    Instruction { target: Expr, data: Expr },
    /// `namespace prefix { uri }`
    Namespace { prefix: Expr, uri: Expr },
}

#[derive(Clone, Debug)]
pub struct Element {
    pub name: Name,
    /// Attribute constructors, literal text and enclosed expressions. Atomic values of different entries are not
    /// separated by a space.
    pub content: Vec<Expr>,
    /// Gives the namespaces that this and the enclosing direct constructors declare, and how nodes are copied.
    pub statics: Arc<StaticContext>,
    /// Whether it is written directly inside another direct constructor, and so is not a copy.
    pub nested: bool,
}

/// The name of a new or a renamed node.
#[derive(Clone, Debug)]
pub enum Name {
    Fixed(QName),
    Computed(Expr, Arc<StaticContext>),
}
