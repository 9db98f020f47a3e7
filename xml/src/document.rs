//! Reads XML that is in memory into one tree, on one thread.

use std::sync::Arc;

use smol_str::SmolStr;

use crate::diagnosis::{FaultContext, name_cause};
use crate::dtd::{Dtd, DtdOptions};
use crate::project::{PositionDetail, Projection, Projector};
use crate::scan::{Chain, Chunk, Kernel, Scanner};
use crate::{Declaration, Fault, Node, Prolog, TreeBuilder};

/// Where a document comes from.
#[derive(Clone, Debug, Default)]
pub struct ParseOptions {
    /// The files that its DTD may draw on.
    pub dtd: DtdOptions,
    /// The base URI of the document node.
    pub base_uri: Option<SmolStr>,
    /// The URI that it was read from.
    pub document_uri: Option<SmolStr>,
}

/// The document node of the document whose UTF-8 is `bytes`.
pub fn parse_document(bytes: &[u8], options: &ParseOptions) -> Result<Node, Fault> {
    let explained = |fault: Fault| {
        let found = bytes.get(fault.offset as usize..).unwrap_or_default();
        name_cause(fault, FaultContext { head: bytes, is_whole: true, found })
    };
    let (dtd, chunk) = scan_document(bytes, &options.dtd).map_err(explained)?;
    let chunk = linked(Chain::new(Arc::clone(&dtd)), chunk).map_err(explained)?;
    let mut projector =
        Projector::new(Arc::new(Projection::everything()), dtd, PositionDetail::Nodes);
    let mut tree = projector.start(builder(options), &[]);
    tree.add(&chunk, 0..chunk.token_count());
    Ok(tree.into_builder().finish())
}

/// A document node around `text`, which is any content after an optional text declaration.
pub fn parse_fragment(text: &str, options: &ParseOptions) -> Result<Node, Fault> {
    let start =
        Declaration::of_entity(text.as_bytes(), 0)?.map_or(0, |declaration| declaration.end);
    let chunk = Scanner::new(Kernel::chosen(), Arc::default(), None)
        .scan_all(&text.as_bytes()[start..], start as u64);
    let chunk = linked(Chain::for_fragment(Arc::default()), chunk)?;
    let mut projector =
        Projector::new(Arc::new(Projection::everything()), Arc::default(), PositionDetail::Nodes);
    let mut tree = projector.start(builder(options), &[]);
    tree.add_fragment(&chunk);
    Ok(tree.into_builder().finish())
}

/// The prefixes and URIs that the root element declares, if `head` goes as far as its start tag.
pub fn root_namespaces(head: &[u8], options: &DtdOptions) -> Option<Vec<(String, String)>> {
    let (dtd, mut chunk) = scan_document(head, options).ok()?;
    let mut chain = Chain::new(dtd);
    chain.link(&mut chunk);
    chain.root_namespaces().map(<[_]>::to_vec)
}

fn scan_document(bytes: &[u8], options: &DtdOptions) -> Result<(Arc<Dtd>, Chunk), Fault> {
    let prolog = Prolog::read(bytes, true, options)?.unwrap_or_default();
    let (dtd, start) = (Arc::new(prolog.dtd), prolog.content_start);
    let doctype = prolog.doctype.map(|doctype| doctype.start as u64..doctype.end as u64);
    let chunk = Scanner::new(Kernel::chosen(), Arc::clone(&dtd), doctype)
        .scan_all(&bytes[start..], start as u64);
    Ok((dtd, chunk))
}

fn linked(mut chain: Chain, mut chunk: Chunk) -> Result<Chunk, Fault> {
    chain.link(&mut chunk);
    match chunk.fault() {
        Some(fault) => Err(fault.clone()),
        None => chain.finish(chunk.end()).map(|()| chunk),
    }
}

fn builder(options: &ParseOptions) -> TreeBuilder {
    let mut builder = TreeBuilder::new();
    builder.set_base_uri(options.base_uri.clone());
    builder.set_document_uri(options.document_uri.clone());
    builder
}
