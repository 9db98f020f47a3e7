//! Items that are written piece by piece, where the format would take them whole.

use std::io::{self, Write};
use std::mem;
use std::sync::Arc;

use xcleave_atomic::Atomic;
use xcleave_xml::input::Charset;

use super::byte_writer::ByteWriter;
use super::destination::{Destination, OpenContainers};
use super::members::{Container, MemberWriter, Notation};
use super::{Format, Output, json};
use crate::{Result, Sequence};

impl Output<'_> {
    /// Whether an array that is added here stands for its members.
    pub(crate) fn flattens_arrays(&self) -> bool {
        !self.is_at_top() || !(self.destination.keeps_items() || self.destination.is_lines())
    }

    /// Whether [`Self::start_container`] may be called. A segment is in memory anyway.
    pub(crate) fn can_stream_members(&self) -> bool {
        self.sink.is_some()
            && self.is_at_top()
            && (matches!(self.destination, Destination::Members(_))
                || self.destination.notation().is_some())
    }

    /// Starts an array or a map. Until it ends, each item that is added is a member.
    pub(crate) fn start_container(&mut self, container: Container) -> Result<()> {
        if let Some((notation, indents)) = self.destination.notation() {
            self.destination.start_text_item()?;
            let outer = mem::replace(&mut self.destination, Destination::items());
            let open = OpenContainers::new(MemberWriter::new(notation, indents), outer);
            self.destination = Destination::Members(Box::new(open));
        }
        self.write_members(|writer| {
            writer.open(container);
            Ok(())
        })
    }

    /// Starts an entry of the innermost map. One member or one container must follow.
    pub(crate) fn key(&mut self, key: &Atomic) -> Result<()> {
        self.write_members(|writer| writer.key(key))
    }

    /// Adds one member, however many items it has.
    pub(crate) fn member(&mut self, value: &Sequence) -> Result<()> {
        self.write_members(|writer| writer.value(value))
    }

    /// Ends the innermost array or map.
    pub(crate) fn end_container(&mut self, container: Container) -> Result<()> {
        self.write_members(|writer| {
            writer.close(container);
            Ok(())
        })?;
        match &mut self.destination {
            Destination::Members(open) if !open.writer.is_open() => {
                self.destination = mem::replace(&mut open.outer, Destination::items());
                self.end_node()
            }
            _ => Ok(()),
        }
    }

    fn write_members(&mut self, write: impl FnOnce(&mut MemberWriter) -> Result<()>) -> Result<()> {
        if let Destination::Members(open) = &mut self.destination {
            open.write(write)?;
        }
        self.drain_if_full()
    }

    /// Whether [`Self::stream_markup`] may be called.
    #[inline]
    pub(crate) fn can_stream_markup(&self) -> bool {
        self.takes_items()
            && self.sink.is_some()
            && self.destination.notation().is_some()
            && self.destination.keeps_characters()
    }

    /// Adds the one element or document that `construct` writes, under the json or the adaptive method, without a tree.
    pub(crate) fn stream_markup(
        &mut self,
        construct: impl FnOnce(&mut Output<'_>) -> Result<()>,
    ) -> Result<()> {
        let (parameters, quote) = match self.destination.notation() {
            Some((Notation::Json(outer), _)) => {
                (Arc::new(json::parameters_for_nodes(&outer)), "\"")
            }
            Some((Notation::Adaptive(parameters), _)) => (parameters, ""),
            _ => return construct(self),
        };
        self.destination.start_text_item()?;
        self.destination.push_text(quote)?;
        let Some(sink) = &mut self.sink else { return Ok(()) };
        self.destination.drain(sink)?;
        let mut escaped;
        let writer: &mut dyn Write = if quote.is_empty() {
            &mut *sink.writer
        } else {
            escaped = JsonStringWriter(&mut *sink.writer);
            &mut escaped
        };
        let destination = Destination::bytes(&Format::Serialized(parameters))?;
        let sink = ByteWriter { writer, encoding: Charset::UTF_8 };
        let mut markup = Output { is_embedded: true, ..Output::new(destination, Some(sink)) };
        construct(&mut markup)?;
        markup.finish()?;
        self.destination.push_text(quote)
    }
}

/// Escapes what it is given, which must be whole characters, for the inside of a JSON string.
struct JsonStringWriter<'w>(&'w mut dyn Write);

impl Write for JsonStringWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (text, mut escaped) = (str::from_utf8(bytes).map_err(io::Error::other)?, String::new());
        crate::json::push_escaped(&mut escaped, text, crate::json::is_escaped);
        self.0.write_all(escaped.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
