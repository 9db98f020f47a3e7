//! XML bytes to checked tokens to a compact tree, and back to bytes.
//!
//! [`input`] opens a file, an object or a pipe as UTF-8. [`scan`] checks that and turns it into a tape, [`project`]
//! builds from the tape a [`Tree`] of the nodes that a query needs, and [`serialize`] writes trees. A [`view`] reads
//! nodes from the tape without a tree. The run's [`ThreadPool`] is here because decompression is the lowest work that needs it.
//!
//! This is the bottom crate: it depends on no other part of xcleave. It is internal, and its
//! interface may change in any release.

// What all layers use.
pub mod chars;
mod fault;
mod name;
mod sync;
mod text_position;
mod threads;
pub mod wire;

// Stored bytes.
mod compression;
mod restart;
pub mod storage;
mod stream;

// Text that has not been checked yet.
mod declaration;
mod diagnosis;
mod encoding;
pub mod lexer;
mod preamble;

// Text to tokens to trees, and back.
mod document;
pub mod dtd;
pub mod project;
mod prolog;
pub mod scan;
pub mod serialize;
mod tree;
pub mod view;

// Inputs, which draw on all of the above.
pub mod input;
mod repair;

pub use compression::BlockQueue;
pub use declaration::Declaration;
pub use document::{ParseOptions, parse_document, parse_fragment, root_namespaces};
pub use fault::{Fault, FaultKind};
pub use name::{QName, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use prolog::Prolog;
pub use sync::{lock, try_lock};
pub use threads::ThreadPool;
pub use tree::{
    AttributeType, Axis, AxisIter, DocumentId, NameId, Node, NodeExtent, NodeKey, NodeKind,
    NodeRef, Position, Receiver, SymbolReader, SymbolWriter, Tree, TreeBuilder,
};
