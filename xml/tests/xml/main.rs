//! The tests of the XML crate.

#[cfg(feature = "compression")]
mod compression;
mod dtd;
mod encodings;
mod multi_doc;
mod recover;
#[cfg(feature = "compression")]
mod restarts;
mod streams;
mod threads;
mod writer;
