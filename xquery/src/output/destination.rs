//! What becomes of content once its rules have been applied.

use std::sync::Arc;

use xcleave_xml::input::Charset;
use xcleave_xml::serialize::{Serializer, StartTagBuf, TagName, XmlWriter};
use xcleave_xml::{AttributeType, QName, Receiver, TreeBuilder};

use super::adaptive::Adaptive;
use super::byte_writer::ByteWriter;
use super::json::JsonSerializer;
use super::lines::StyledLines;
use super::members::{ArrayPlace, MemberWriter, Notation};
use super::records::EncodedItems;
use super::{Format, Method, Parameters, segment};
use crate::{Item, Result, Sequence, SequenceBuilder};

pub(super) enum Destination {
    /// Constructed nodes are built as trees, and whole items are passed on.
    Items(ItemDestination),
    /// UTF-8 in which no byte depends on what came long before. Only this, records and arrays have insertion points.
    Plain(Plain),
    /// Markup that needs the full serializer.
    Styled(Box<Serializer>, Arc<Parameters>),
    /// Lines whose markup needs it.
    Lines(Box<StyledLines>),
    /// Each item is a member of an array that is being written.
    Members(Box<OpenContainers>),
}

pub(super) struct OpenContainers {
    pub writer: MemberWriter,
    /// Builds a member that is a constructed node.
    nodes: ItemDestination,
    /// Has the outermost array or map as an item, and takes its text.
    pub outer: Destination,
}

impl OpenContainers {
    pub fn new(writer: MemberWriter, outer: Destination) -> Self {
        let consumer = Consumer::Sequence(SequenceBuilder::default());
        Self { writer, nodes: ItemDestination { tree: None, names: Vec::new(), consumer }, outer }
    }

    pub fn write(&mut self, write: impl FnOnce(&mut MemberWriter) -> Result<()>) -> Result<()> {
        self.writer.text.clear();
        write(&mut self.writer)?;
        self.outer.push_text(&self.writer.text)
    }

    /// Adds the members in the body of a segment.
    pub fn join(&mut self, body: &[u8]) -> Result<()> {
        let text = str::from_utf8(self.writer.continued_by(body));
        self.outer.push_text(text.map_err(|_| segment::damaged())?)
    }
}

pub(super) struct ItemDestination {
    tree: Option<Box<TreeBuilder>>,
    /// The names in the open start tag, the element's first, so that the tree can share them.
    names: Vec<(QName, AttributeType)>,
    consumer: Consumer,
}

enum Consumer {
    Sequence(SequenceBuilder),
    Json(Box<JsonSerializer>),
    Adaptive(Box<Adaptive>),
    Records(EncodedItems),
}

#[derive(Clone)]
pub(super) struct Plain {
    pub writer: XmlWriter,
    pub format: Format,
    /// Whether only text is written, as it is.
    pub is_text: bool,
}

impl Destination {
    pub fn items() -> Self {
        Self::consumed_by(Consumer::Sequence(SequenceBuilder::default()))
    }

    pub fn bytes(format: &Format) -> Result<Self> {
        let mut plain =
            Plain { writer: XmlWriter::default(), format: format.clone(), is_text: false };
        let parameters = match format {
            Format::Lines => return Ok(Self::Plain(plain)),
            Format::Records(_) => return Ok(Self::for_segments(&plain)),
            Format::StyledLines(parameters) => {
                return Ok(Self::Lines(Box::new(StyledLines::new(parameters)?)));
            }
            Format::Serialized(parameters) => parameters,
        };
        let shared = Arc::clone(parameters);
        Ok(match parameters.method() {
            Method::Json => {
                Self::consumed_by(Consumer::Json(Box::new(JsonSerializer::new(shared))))
            }
            Method::Adaptive => {
                Self::consumed_by(Consumer::Adaptive(Box::new(Adaptive::new(shared))))
            }
            method if parameters.is_plain() => {
                plain.is_text = method == Method::Text;
                plain.writer.buffer().extend_from_slice(parameters.xml_declaration()?.as_bytes());
                Self::Plain(plain)
            }
            _ => Self::Styled(Box::new(Serializer::new(Arc::clone(parameters))?), shared),
        })
    }

    /// The destination of the segments for an insertion point.
    pub fn for_segments(plain: &Plain) -> Self {
        match plain.format {
            Format::Records(new) => Self::consumed_by(Consumer::Records(EncodedItems::new(new))),
            _ => Self::Plain(plain.clone()),
        }
    }

    /// The same for a place in an array.
    pub fn for_members(plain: &Plain, place: ArrayPlace) -> Self {
        let outer = Self::Plain(plain.clone());
        Self::Members(Box::new(OpenContainers::new(MemberWriter::at(place), outer)))
    }

    /// How it writes a map or an array at the top, and whether the members are indented.
    pub fn notation(&self) -> Option<(Notation, bool)> {
        match self {
            Self::Items(ItemDestination { consumer: Consumer::Json(json), .. }) => {
                Some((Notation::Json(Arc::clone(&json.parameters)), json.parameters.indent))
            }
            Self::Items(ItemDestination { consumer: Consumer::Adaptive(adaptive), .. }) => {
                Some((Notation::Adaptive(Arc::clone(&adaptive.parameters)), false))
            }
            _ => self.is_lines().then(|| (Notation::Lines, self.indents_lines())),
        }
    }

    /// Whether a destination with a [notation](Self::notation) writes each character as itself, in UTF-8.
    pub fn keeps_characters(&self) -> bool {
        let parameters = match self {
            Self::Items(ItemDestination { consumer: Consumer::Json(it), .. }) => &it.parameters,
            Self::Items(ItemDestination { consumer: Consumer::Adaptive(it), .. }) => &it.parameters,
            Self::Lines(lines) => &lines.parameters,
            _ => return true,
        };
        parameters.encoding == Charset::UTF_8
            && parameters.character_map.is_empty()
            && parameters.normalization.is_none()
    }

    /// Starts an item that comes through [`Self::push_text`].
    pub fn start_text_item(&mut self) -> Result<()> {
        match self {
            Self::Items(ItemDestination { consumer: Consumer::Json(it), .. }) => it.start_item(),
            Self::Items(ItemDestination { consumer: Consumer::Adaptive(it), .. }) => {
                it.start_item()
            }
            Self::Lines(lines) => lines.value(""),
            _ => Ok(()),
        }
    }

    /// Appends text that is in its [notation](Self::notation) already.
    pub fn push_text(&mut self, text: &str) -> Result<()> {
        match self {
            Self::Plain(plain) => plain.writer.buffer().extend_from_slice(text.as_bytes()),
            Self::Lines(lines) => lines.continue_value(text)?,
            _ => self.characters().into_iter().for_each(|characters| characters.push_str(text)),
        }
        Ok(())
    }

    fn consumed_by(consumer: Consumer) -> Self {
        Self::Items(ItemDestination { tree: None, names: Vec::new(), consumer })
    }

    pub fn into_sequence(self) -> Sequence {
        match self {
            Self::Items(ItemDestination { consumer: Consumer::Sequence(items), .. }) => {
                items.finish()
            }
            _ => Sequence::empty(),
        }
    }

    #[inline]
    pub fn keeps_items(&self) -> bool {
        matches!(self, Self::Items(_) | Self::Members(_))
    }

    #[inline]
    pub fn is_lines(&self) -> bool {
        matches!(self, Self::Plain(Plain { format: Format::Lines, .. }) | Self::Lines(_))
    }

    pub fn indents_lines(&self) -> bool {
        matches!(self, Self::Lines(lines) if lines.parameters.indent)
    }

    #[inline]
    pub fn records(&mut self) -> Option<&mut EncodedItems> {
        match self {
            Self::Items(ItemDestination { consumer: Consumer::Records(records), .. }) => {
                Some(records)
            }
            _ => None,
        }
    }

    /// All that is written and not yet drained, if segments can be taken from it and joined to it.
    #[inline]
    pub fn segment_bytes(&mut self) -> Option<&mut Vec<u8>> {
        match self {
            Self::Plain(plain) => Some(plain.writer.buffer()),
            Self::Members(open) => open.outer.segment_bytes(),
            _ => self.records().map(EncodedItems::bytes),
        }
    }

    /// What stands between all top-level items, where they are serialized as one document.
    #[inline]
    pub fn item_separator(&self) -> Option<&str> {
        match self {
            Self::Plain(Plain { format: Format::Serialized(parameters), .. })
            | Self::Styled(_, parameters) => parameters.item_separator.as_deref(),
            _ => None,
        }
    }

    /// The tree being built, which is started if need be, if trees are built at all.
    #[inline]
    pub fn tree(&mut self) -> Option<&mut TreeBuilder> {
        match self {
            Self::Items(items) => Some(items.tree()),
            Self::Members(open) => Some(open.nodes.tree()),
            _ => None,
        }
    }

    /// Passes on a whole item, if items are kept.
    pub fn item(&mut self, item: Item) -> Result<()> {
        let items = match self {
            Self::Items(items) => items,
            Self::Members(open) => return open.write(|writer| writer.value(&item.into())),
            _ => return Ok(()),
        };
        match &mut items.consumer {
            Consumer::Sequence(sequence) => {
                sequence.push(item);
                Ok(())
            }
            Consumer::Json(json) => json.item(&item),
            Consumer::Adaptive(adaptive) => adaptive.item(&item),
            Consumer::Records(records) => records.item(&item),
        }
    }

    /// Ends a top-level node.
    #[inline]
    pub fn end_item(&mut self) -> Result<()> {
        match self {
            Self::Items(items) => items.take_node().map_or(Ok(()), |node| self.item(node)),
            Self::Members(open) => open.nodes.take_node().map_or(Ok(()), |node| self.item(node)),
            Self::Plain(Plain { writer, format: Format::Lines, .. }) => {
                writer.buffer().push(b'\n');
                Ok(())
            }
            Self::Lines(lines) => lines.end_item(),
            _ => Ok(()),
        }
    }

    /// Notes the next name of the start tag that is being put together.
    #[inline]
    pub fn note_name(&mut self, name: &QName, kind: AttributeType) {
        match self {
            Self::Items(items) => items.names.push((name.clone(), kind)),
            Self::Members(open) => open.nodes.names.push((name.clone(), kind)),
            _ => {}
        }
    }

    #[inline]
    pub fn start_tag(&mut self, tag: &StartTagBuf) -> Result<()> {
        match self {
            Self::Items(items) => items.start_tag(tag),
            Self::Members(open) => open.nodes.start_tag(tag),
            Self::Plain(Plain { is_text: true, .. }) => {}
            Self::Plain(plain) => plain.writer.start_tag(tag),
            Self::Styled(serializer, _) => serializer.start_tag(tag)?,
            Self::Lines(lines) => lines.markup()?.start_tag(tag)?,
        }
        Ok(())
    }

    #[inline]
    pub fn end_element(&mut self) -> Result<()> {
        match self {
            Self::Items(items) => items.tree().end(),
            Self::Members(open) => open.nodes.tree().end(),
            Self::Plain(Plain { is_text: true, .. }) => {}
            Self::Plain(plain) => plain.writer.end(),
            Self::Styled(serializer, _) => serializer.end()?,
            Self::Lines(lines) => lines.markup()?.end()?,
        }
        Ok(())
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> Result<()> {
        match self {
            Self::Items(items) => items.tree().text(text),
            Self::Members(open) => open.nodes.tree().text(text),
            Self::Plain(Plain { writer, is_text: true, .. }) => {
                writer.buffer().extend_from_slice(text.as_bytes());
            }
            Self::Plain(plain) => plain.writer.text(text),
            Self::Styled(serializer, _) => serializer.text(text)?,
            Self::Lines(lines) => lines.markup()?.text(text)?,
        }
        Ok(())
    }

    pub fn comment(&mut self, text: &str) -> Result<()> {
        match self {
            Self::Items(items) => items.tree().comment(text),
            Self::Members(open) => open.nodes.tree().comment(text),
            Self::Plain(Plain { is_text: true, .. }) => {}
            Self::Plain(plain) => plain.writer.comment(text),
            Self::Styled(serializer, _) => serializer.comment(text)?,
            Self::Lines(lines) => lines.markup()?.comment(text)?,
        }
        Ok(())
    }

    pub fn instruction(&mut self, target: &str, text: &str) -> Result<()> {
        match self {
            Self::Items(items) => items.tree().instruction(target, text),
            Self::Members(open) => open.nodes.tree().instruction(target, text),
            Self::Plain(Plain { is_text: true, .. }) => {}
            Self::Plain(plain) => plain.writer.instruction(target, text),
            Self::Styled(serializer, _) => serializer.instruction(target, text)?,
            Self::Lines(lines) => lines.markup()?.instruction(target, text)?,
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        match self {
            Self::Items(ItemDestination { consumer: Consumer::Json(json), .. }) => json.finish(),
            Self::Styled(serializer, _) => serializer.finish()?,
            _ => {}
        }
        Ok(())
    }

    /// The number of bytes that wait to be written.
    #[inline]
    pub fn buffered(&mut self) -> usize {
        match self {
            Self::Plain(plain) => plain.writer.buffer().len(),
            Self::Items(ItemDestination { consumer: Consumer::Records(records), .. }) => {
                records.buffered()
            }
            Self::Members(open) => open.outer.buffered(),
            _ => self.characters().map_or(0, |characters| characters.len()),
        }
    }

    pub fn drain(&mut self, sink: &mut ByteWriter<'_>) -> Result<()> {
        match self.segment_bytes() {
            Some(bytes) => sink.drain(bytes),
            None => self.characters().map_or(Ok(()), |characters| sink.drain_text(characters)),
        }
    }

    /// The characters that wait to be encoded.
    fn characters(&mut self) -> Option<&mut String> {
        match self {
            Self::Items(items) => match &mut items.consumer {
                Consumer::Json(json) => Some(&mut json.out),
                Consumer::Adaptive(adaptive) => Some(&mut adaptive.out),
                Consumer::Sequence(_) | Consumer::Records(_) => None,
            },
            Self::Styled(serializer, _) => Some(serializer.buffer()),
            Self::Lines(lines) => Some(lines.buffer()),
            Self::Members(open) => open.outer.characters(),
            _ => None,
        }
    }
}

impl ItemDestination {
    #[inline]
    fn tree(&mut self) -> &mut TreeBuilder {
        self.tree.get_or_insert_default()
    }

    #[inline]
    fn take_node(&mut self) -> Option<Item> {
        self.tree.take().map(|tree| Item::Node(tree.finish()))
    }

    fn start_tag(&mut self, tag: &StartTagBuf) {
        let tree = self.tree.get_or_insert_default();
        let intern = |tree: &mut TreeBuilder, noted: &QName, fixed: TagName<'_>| {
            let is_same = noted.lexical() == fixed.lexical;
            if is_same { tree.intern(noted) } else { tree.intern(&fixed.to_qname()) }
        };
        let mut names = self.names.drain(..);
        let Some((name, _)) = names.next() else { return };
        let name = intern(tree, &name, tag.name());
        tree.start_named(name);
        tag.namespaces.iter().for_each(|(prefix, uri)| tree.namespace(prefix, uri));
        for ((noted, kind), (fixed, value)) in names.zip(tag.attributes()) {
            let name = intern(tree, &noted, fixed);
            tree.attribute_with(name, kind, |values| values.push_str(value));
        }
    }
}
