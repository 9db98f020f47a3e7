//! Lets other threads write segments of one output.

use std::sync::Arc;

use xcleave_xml::serialize::{Bindings, XmlWriter};
use xcleave_xml::{ParseOptions, QName, Receiver};

use super::content::{ContentState, Spacing};
use super::destination::{Destination, Plain};
use super::members::ArrayPlace;
use super::segment::{self, OutputSegment, ParsedSegment, PendingSegment};
use super::tag::TagState;
use super::{Format, Output, byte_writer};
use crate::Result;

/// A position in an [`Output`], with all that another thread needs to write segments that will be joined there.
#[derive(Clone)]
pub struct InsertionPoint(pub(super) Arc<InsertionState>);

pub(super) struct InsertionState {
    /// The content as it is once any open start tag has been closed.
    pub content: ContentState,
    pub plain: Plain,
    /// The index in [`Output::points`], if a start tag was open.
    pub number: Option<usize>,
    /// Present if the items are members of an array.
    pub array: Option<ArrayPlace>,
}

impl InsertionState {
    fn destination(&self) -> Destination {
        match self.array {
            Some(place) => Destination::for_members(&self.plain, place),
            None => Destination::for_segments(&self.plain),
        }
    }
}

impl InsertionPoint {
    /// An output for any number of segments: see [`Output::take_segment`].
    pub fn output(&self) -> Output<'static> {
        let mut output = Output::new(self.0.destination(), None);
        output.content = self.0.content.clone();
        output.segment = Some(Box::new(PendingSegment::new(self.clone())));
        output
    }

    /// Whether the same items make the same segments at both places.
    pub fn is_equivalent(&self, other: &Self) -> bool {
        let (own, other) = (&*self.0, &*other.0);
        let is_same_format = match (&own.plain.format, &other.plain.format) {
            (Format::Lines, Format::Lines) => true,
            (Format::Serialized(own), Format::Serialized(other)) => own == other,
            _ => false,
        };
        is_same_format
            && own.number == other.number
            && own.array == other.array
            && own.plain.writer.scope() == other.plain.writer.scope()
            && own.content.scope == other.content.scope
            && own.content.open == other.content.open
            && own.content.tag.state == other.content.tag.state
    }

    pub(super) fn depth(&self) -> usize {
        self.0.content.open.len()
    }

    pub(super) fn number(&self) -> Option<usize> {
        self.0.number
    }

    fn scope(&self) -> &Bindings {
        self.0.plain.writer.scope()
    }
}

impl Output<'_> {
    /// The present place, if segments written apart can be joined here to give the same bytes. It
    /// stays good until the innermost open node ends.
    pub fn insertion_point(&mut self) -> Option<InsertionPoint> {
        if self.segment.is_some() {
            return None;
        }
        let Destination::Plain(plain) = &self.destination else { return self.point_for_items() };
        let mut content = self.content.clone();
        content.last = Spacing::Tight;
        let mut writer = XmlWriter::within(plain.writer.scope().clone());
        let is_in_tag = content.tag.state == TagState::Open;
        if is_in_tag {
            content.tag.state = TagState::Foreign;
            content.fix_namespaces();
            if !plain.is_text {
                writer.start_tag(&content.tag.tag);
            }
        }
        let writer = XmlWriter::within(writer.scope().clone());
        let plain = Plain { writer, format: plain.format.clone(), is_text: plain.is_text };
        let number = is_in_tag.then_some(self.points.len());
        let point =
            InsertionPoint(Arc::new(InsertionState { content, plain, number, array: None }));
        self.points.extend(is_in_tag.then(|| point.clone()));
        Some(point)
    }

    /// A record or a member that is being constructed is a tree, so segments fit only between those.
    fn point_for_items(&mut self) -> Option<InsertionPoint> {
        let (format, array) = match self.is_at_top().then_some(&mut self.destination)? {
            Destination::Members(open) if open.outer.keeps_characters() => {
                (Format::Lines, Some(open.writer.place()?))
            }
            other => (other.records()?.format(), None),
        };
        let plain = Plain { writer: XmlWriter::default(), format, is_text: false };
        let content = ContentState::default();
        Some(InsertionPoint(Arc::new(InsertionState { content, plain, number: None, array })))
    }

    /// What an output from [`InsertionPoint::output`] has written since the last segment was taken.
    ///
    /// After an error, this is what came before it. Joining that first gives the error that writing
    /// directly would have given, which may be another one.
    pub fn take_segment(&mut self) -> OutputSegment {
        let mut bytes = Vec::new();
        self.take_segment_into(&mut bytes);
        OutputSegment::from_bytes(bytes)
    }

    /// Appends the bytes of [`Self::take_segment`] to `out`, for [`Self::join_bytes`].
    pub fn take_segment_into(&mut self, out: &mut Vec<u8>) {
        let (Some(bytes), Some(pending)) = (self.destination.segment_bytes(), &mut self.segment)
        else {
            return;
        };
        let has_children = self.content.tag.state != TagState::Foreign;
        let roots = std::mem::take(&mut self.roots);
        pending.take_header(std::mem::take(&mut self.content.last), has_children, roots, out);
        out.append(bytes);
        let state = &pending.point.0;
        self.content.tag.state = state.content.tag.state;
        if self.content.open.len() != state.content.open.len() {
            // An error has left nodes open.
            self.content = state.content.clone();
            self.destination = state.destination();
        }
    }

    /// Appends a segment that was written for this position, as if its items were added here.
    pub fn join(&mut self, segment: &OutputSegment) -> Result<()> {
        self.join_bytes(segment.as_bytes())
    }

    /// [`Self::join`] for the bytes of a segment.
    pub fn join_bytes(&mut self, segment: &[u8]) -> Result<()> {
        let mut segment = ParsedSegment::new(segment)?;
        self.add_roots(segment.roots);
        if let Some((first, _)) = segment.spacings {
            self.write_separator(first)?;
        }
        while let Some([prefix, uri, local, value]) = segment.next_tag_node()? {
            match local {
                "" => self.namespace(prefix, uri)?,
                _ => self.attribute(&QName::new(prefix, uri, local), value)?,
            }
        }
        if segment.has_children {
            self.close_tag()?;
        }
        if !segment.body.is_empty() {
            match self.stale_point(&segment)? {
                Some(stale) => self.rewrite(segment.body, stale.scope())?,
                None => self.append(segment.body)?,
            }
        }
        if let Some((_, last)) = segment.spacings {
            self.content.last = last;
        }
        self.drain_if_full()
    }

    /// The insertion point of a segment, if attributes or namespace nodes have changed the bindings since it was made.
    pub(super) fn stale_point(
        &self,
        segment: &ParsedSegment<'_>,
    ) -> Result<Option<InsertionPoint>> {
        let Some(number) = segment.point else { return Ok(None) };
        match (&self.destination, self.points.get(number)) {
            (Destination::Plain(plain), Some(point)) => {
                Ok((plain.writer.scope() != point.scope()).then(|| point.clone()))
            }
            _ => Err(segment::damaged()),
        }
    }

    pub(super) fn append(&mut self, body: &[u8]) -> Result<()> {
        let buffer = match &mut self.destination {
            Destination::Plain(plain) => plain.writer.content(),
            Destination::Members(open) => return open.join(body),
            other => other.segment_bytes().ok_or_else(segment::damaged)?,
        };
        match &mut self.sink {
            Some(sink) if body.len() >= byte_writer::BLOCK => {
                sink.drain(buffer)?;
                sink.write(body)
            }
            _ => {
                buffer.extend_from_slice(body);
                Ok(())
            }
        }
    }

    /// Reads `body` back in the `scope` that it was written for, and copies it into the real one.
    ///
    /// The bytes do not tell which bindings an element had of its own. So where a prefix that was in
    /// scope has been bound anew, every element keeps the old binding, needed or not.
    fn rewrite(&mut self, body: &[u8], scope: &Bindings) -> Result<()> {
        let mut wrapper = XmlWriter::default();
        wrapper.start_element(&QName::new("", scope.uri(""), "piece"));
        scope.iter().for_each(|(prefix, _)| wrapper.namespace(prefix, scope.uri(prefix)));
        wrapper.content().extend_from_slice(body);
        wrapper.end();
        let text = String::from_utf8(wrapper.into_bytes()).map_err(|_| segment::damaged())?;
        // Only a segment that an error cut short is not well-formed.
        let Ok(document) = xcleave_xml::parse_fragment(&text, &ParseOptions::default()) else {
            return self.append(body);
        };
        let mut children = document.get().children().flat_map(|wrapper| wrapper.children());
        children.try_for_each(|child| self.node_ref(child))
    }
}
