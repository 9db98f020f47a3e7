//! Where results go.
//!
//! The evaluator pushes items and the events of node constructors into an [`Output`]. That applies
//! the rules for constructed content once, whether the destination is a sequence of items or bytes
//! that are written without ever building a tree.

mod adaptive;
mod byte_writer;
mod concatenate;
mod content;
mod copy;
mod destination;
mod insertion_point;
mod json;
mod lines;
mod members;
mod namespaces;
mod parameters;
mod records;
mod segment;
mod streamed;
mod tag;
mod values;
mod wire;

use std::io;
use std::sync::Arc;

use xcleave_atomic::Atomic;
use xcleave_xml::input::Charset;
use xcleave_xml::serialize::SerializeError;

pub use crate::static_context::Construction;
use crate::{Error, Item, Result, Sequence};
use byte_writer::ByteWriter;
pub use concatenate::SegmentConcatenator;
use content::ContentState;
use destination::Destination;
pub use insertion_point::InsertionPoint;
pub(crate) use members::Container;
pub(crate) use namespaces::Placement;
pub use parameters::parameters_from_options;
pub(crate) use parameters::{is_parameters_element, parameters_from_element};
pub use records::{NewEncoder, RecordEncoder};
pub use segment::OutputSegment;
pub use xcleave_xml::serialize::{Method, Parameters};

/// How items become bytes.
#[derive(Clone, Debug)]
pub enum Format {
    /// Each item and a line feed: markup as XML, maps and arrays as JSON, all else as its value.
    Lines,
    /// The same with serialization parameters: see [`Self::lines`].
    StyledLines(Arc<Parameters>),
    /// W3C serialization.
    Serialized(Arc<Parameters>),
    /// Whole items go through an encoder, of which each output has its own.
    Records(NewEncoder),
}

/// Takes items and constructor events. Nothing can be taken back, and after an error it is good
/// only for [`Self::flush`] and [`Self::take_segment`].
pub struct Output<'w> {
    content: ContentState,
    destination: Destination,
    sink: Option<ByteWriter<'w>>,
    /// What the segment being written holds besides bytes, if this came from a [`InsertionPoint`].
    segment: Option<Box<segment::PendingSegment>>,
    /// The insertion points that were made inside the start tag of an element that has not yet ended.
    points: Vec<InsertionPoint>,
    scratch: String,
    /// The elements that have had no element around them, up to [`SEVERAL`].
    roots: u8,
    /// Whether its bytes are part of an item of another output.
    is_embedded: bool,
}

/// Roots are counted no further.
const SEVERAL: u8 = 2;

impl Output<'static> {
    /// An output that collects items.
    pub fn sequence() -> Self {
        Self::new(Destination::items(), None)
    }
}

impl<'w> Output<'w> {
    /// An output that writes to `writer`, which needs no buffer of its own.
    pub fn bytes(writer: &'w mut dyn io::Write, format: &Format) -> Result<Self> {
        let mut sink = ByteWriter { writer, encoding: Charset::UTF_8 };
        let destination = Destination::bytes(format)?;
        if let Format::Serialized(parameters) | Format::StyledLines(parameters) = format {
            sink.encoding = parameters.encoding;
            if parameters.has_byte_order_mark() {
                sink.write_text("\u{FEFF}")?;
            }
        }
        Ok(Self::new(destination, Some(sink)))
    }

    fn new(destination: Destination, sink: Option<ByteWriter<'w>>) -> Self {
        let (content, points, scratch) = Default::default();
        Self {
            content,
            destination,
            sink,
            segment: None,
            points,
            scratch,
            roots: 0,
            is_embedded: false,
        }
    }

    /// Whether more than one element has been written at the top.
    pub fn has_several_roots(&self) -> bool {
        self.roots == SEVERAL
    }

    #[inline]
    fn add_roots(&mut self, count: u8) {
        self.roots = (self.roots + count).min(SEVERAL);
    }

    /// Comes before a constructed element, and before the outermost one of a copy.
    #[inline]
    fn count_root(&mut self) {
        let is_root = self.content.open.iter().all(|open| open.is_document);
        self.add_roots((is_root && !matches!(self.destination, Destination::Members(_))).into());
    }

    /// The items that [`Output::sequence`] has collected.
    pub fn into_sequence(self) -> Sequence {
        self.destination.into_sequence()
    }

    /// Ends the result, and writes all of it.
    pub fn finish(mut self) -> Result<()> {
        self.destination.finish()?;
        self.flush()
    }

    /// Writes the bytes so far.
    pub fn flush(&mut self) -> Result<()> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        self.destination.drain(sink)?;
        sink.writer.flush().map_err(Error::io)
    }

    /// Adds each of `items`.
    pub fn items(&mut self, items: &Sequence) -> Result<()> {
        match items.single() {
            Some(item) => self.item(item),
            None => items.iter().try_for_each(|item| self.item(&item)),
        }
    }

    /// Adds an item.
    pub fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => self.node(node),
            _ if self.takes_items() => self.whole_item(item.clone()),
            _ if self.is_at_top() && self.destination.is_lines() => {
                let mut line = String::new();
                json::write_line(&mut line, item, self.destination.indents_lines())?;
                self.line(&line)
            }
            Item::Array(array) => crate::stack::grow(|| {
                array.members().iter().try_for_each(|member| self.items(member))
            }),
            _ if self.is_at_top() => Err(unserializable(&item.describe())),
            _ => {
                let message = format!("{} cannot be the content of a node", item.describe());
                Err(Error::new("XQTY0105", message))
            }
        }
    }

    /// Adds an atomic value.
    pub fn atomic(&mut self, value: &Atomic) -> Result<()> {
        if self.takes_items() {
            return self.whole_item(Item::Atomic(value.clone()));
        }
        if let Some(text) = value.as_str() {
            return self.atomic_text(text);
        }
        let mut text = std::mem::take(&mut self.scratch);
        text.clear();
        value.write_to(&mut text);
        let written = self.atomic_text(&text);
        self.scratch = text;
        written
    }

    /// Adds a string.
    pub(crate) fn string(&mut self, text: &str) -> Result<()> {
        if self.is_at_top() { self.atomic(&text.into()) } else { self.atomic_text(text) }
    }

    #[inline]
    fn is_at_top(&self) -> bool {
        self.content.open.is_empty()
    }

    /// Whether an item that is added here stays the item that it is.
    #[inline]
    fn takes_items(&self) -> bool {
        self.is_at_top() && self.destination.keeps_items()
    }

    fn whole_item(&mut self, item: Item) -> Result<()> {
        self.destination.item(item)?;
        self.drain_if_full()
    }

    #[inline]
    fn drain_if_full(&mut self) -> Result<()> {
        match &mut self.sink {
            Some(sink) if self.destination.buffered() >= byte_writer::BLOCK => {
                self.destination.drain(sink)
            }
            _ => Ok(()),
        }
    }
}

/// `items` as `fn:serialize` gives them: characters, with no encoding applied.
pub fn serialize(items: &Sequence, parameters: &Parameters) -> Result<String> {
    serialize_shared(items, Arc::new(parameters.clone()))
}

fn serialize_shared(items: &Sequence, parameters: Arc<Parameters>) -> Result<String> {
    let mut bytes = Vec::new();
    let destination = Destination::bytes(&Format::Serialized(parameters))?;
    let sink = ByteWriter { writer: &mut bytes, encoding: Charset::UTF_8 };
    let mut output = Output::new(destination, Some(sink));
    output.items(items)?;
    output.finish()?;
    String::from_utf8(bytes).map_err(|error| Error::io(io::Error::other(error)))
}

fn unserializable(what: &str) -> Error {
    let message = format!(
        "{what} cannot be serialized by this output method; \
         take its value, or use the method adaptive"
    );
    Error::new("SENR0001", message)
}

impl From<SerializeError> for Error {
    fn from(error: SerializeError) -> Self {
        Self::new(error.code, error.message)
    }
}
