//! XML bytes to checked tokens to a compact tree, and back to bytes.
//!
//! This is the bottom crate: it depends on no other part of xcleave. It is internal, and its
//! interface may change in any release.

pub mod chars;
mod document;
pub mod dtd;
mod fault;
pub mod input;
mod name;
pub mod project;
mod prolog;
pub mod scan;
pub mod serialize;
pub mod storage;
mod sync;
mod threads;
mod tree;
pub mod wire;

pub use document::{ParseOptions, parse_document, parse_fragment, root_namespaces};
pub use fault::{Fault, FaultKind};
pub use name::{QName, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use prolog::{Declaration, Prolog};
pub use sync::{lock, try_lock};
pub use threads::ThreadPool;
pub use tree::{
    AttributeType, Axis, AxisIter, DocumentId, Key, NameId, Node, NodeKind, NodeRef, Position,
    Reach, Receiver, SymbolReader, SymbolWriter, Tree, TreeBuilder,
};
