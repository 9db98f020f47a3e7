//! Builds the nodes that the walk has decided to keep.

use std::borrow::Cow;
use std::ops::Range;

use super::{ElementFrame, PositionDetail, ProjectedTreeBuilder, Projector, SourceChunk};
use crate::chars::is_space;
use crate::dtd::append_lines;
use crate::project::TextRule;
use crate::project::names::NameRole;
use crate::scan::{
    Chunk, Escapes, Qualified, StartTag, Symbol, TagAttribute, Token, TokenKind, declared_prefix,
    name_at,
};
use crate::{AttributeType, NodeKey, Position, Receiver};

impl ProjectedTreeBuilder<'_> {
    #[inline(always)]
    pub(super) fn end_element(&mut self, origin: SourceChunk<'_>, end: u32) {
        if self.projector.detail == PositionDetail::Spans {
            self.builder.set_element_end(origin.position(end as usize));
        }
        self.builder.end();
    }

    #[inline(always)]
    pub(super) fn build_frames(&mut self, origin: SourceChunk<'_>) {
        if self.built < self.projector.frames.len() {
            self.build_waiting_frames(origin);
        }
    }

    #[inline(never)]
    fn build_waiting_frames(&mut self, origin: SourceChunk<'_>) {
        while let Some(&frame) = self.projector.frames.get(self.built) {
            self.build_element(origin, frame, &origin.chunk.tokens()[frame.token as usize]);
            self.built += 1;
        }
    }

    #[inline(always)]
    pub(super) fn build_element(
        &mut self,
        origin: SourceChunk<'_>,
        frame: ElementFrame,
        tag: &Token,
    ) {
        let position = origin.position(tag.start as usize);
        self.build_bare(frame, position);
        let Projector { names, dtd, .. } = self.projector;
        if names.has_dtd_rules(frame.written_id, dtd) {
            self.build_tag(frame, tag.tag(origin.chunk.text()), position);
        } else if tag.has_attributes()
            && (tag.qualified == Qualified::Declaring || frame.rules.attributes)
        {
            self.build_attributes(frame, origin.chunk, tag, position);
        }
    }

    #[inline(always)]
    pub(super) fn build_bare(&mut self, frame: ElementFrame, position: Position) {
        let name = self.projector.names.enter(frame.written_id, &mut self.builder);
        self.builder.start_named(name);
        self.set_key(NodeKey::starting_at(position));
    }

    /// Adds the attributes and namespaces of a start tag from the tape.
    #[inline(never)]
    fn build_attributes(
        &mut self,
        frame: ElementFrame,
        chunk: &Chunk,
        tag: &Token,
        position: Position,
    ) {
        let Projector { names, automaton, dtd, detail, .. } = &mut *self.projector;
        let (builder, text, is_filtered) =
            (&mut self.builder, chunk.text(), automaton.names_attributes(frame.state));
        for (ordinal, span) in chunk.attributes(tag).enumerate() {
            if is_filtered
                && !names.name_filter.passes(span.symbol)
                && span.qualified != Qualified::Declaring
            {
                continue;
            }
            let written = move || name_at(text, span.start as usize);
            if span.qualified == Qualified::Declaring {
                let declaration = TagAttribute::undeclared(text, tag.start, span, dtd);
                let prefix = declared_prefix(declaration.name).unwrap_or("");
                builder.namespace(prefix, &declaration.value());
            } else if let (written_id, class) =
                names.look_up(span.symbol, written, NameRole::Attribute, automaton)
                && automaton.keeps_attribute(frame.state, class)
            {
                let name = names.enter(written_id, builder);
                builder.attribute_with(name, AttributeType::Plain, |values| {
                    // Of the attributes without a rule, only `xml:id` is normalized.
                    match span.is_literal && span.qualified == Qualified::No {
                        true => {
                            append(values, text, span.value.start as usize..span.value.end as usize)
                        }
                        false => TagAttribute::undeclared(text, tag.start, span, dtd)
                            .append_value(values),
                    }
                });
            } else {
                continue;
            }
            if *detail > PositionDetail::Nodes {
                builder.set_key(NodeKey::starting_at(position).in_tag(ordinal as u32));
            }
        }
    }

    /// The same from the tag's source, with what the DTD adds.
    #[inline(never)]
    pub(super) fn build_tag(&mut self, frame: ElementFrame, tag: StartTag<'_>, position: Position) {
        let Projector { names, automaton, dtd, detail, .. } = &mut *self.projector;
        let (builder, wanted) = (&mut self.builder, frame.rules.attributes);
        let mut ordinals = 0..;
        tag.for_each_attribute(dtd, |attribute| {
            let key = NodeKey::starting_at(position).in_tag(ordinals.next().unwrap_or(0));
            if let Some(prefix) = declared_prefix(attribute.name) {
                builder.namespace(prefix, &attribute.value());
            } else if wanted
                && let (written_id, class) = names.look_up(
                    Symbol::UNLISTED,
                    || attribute.name,
                    NameRole::Attribute,
                    automaton,
                )
                && automaton.keeps_attribute(frame.state, class)
            {
                let (name, kind) = (names.enter(written_id, builder), attribute.kind());
                builder.attribute_with(name, kind, |values| attribute.append_value(values));
            } else {
                return;
            }
            if *detail > PositionDetail::Nodes {
                builder.set_key(key);
            }
        });
    }

    #[inline(never)]
    pub(super) fn leaf(&mut self, origin: SourceChunk<'_>, token: Token) {
        self.build_frames(origin);
        let (text, source) = (origin.chunk.text(), token.source(origin.chunk.text()));
        if token.kind == TokenKind::Comment {
            self.builder.comment(&with_line_feeds(&source[4..source.len() - 3]));
        } else {
            let target = token.name(text);
            let content = &source[2 + target.len()..source.len() - 2];
            self.builder
                .instruction(target, &with_line_feeds(content.trim_start_matches(is_space)));
        }
        self.set_key(NodeKey::starting_at(origin.position(token.start as usize)));
        if self.projector.detail == PositionDetail::Spans {
            self.builder.set_leaf_end(origin.position(token.end as usize));
        }
    }

    #[inline(always)]
    pub(super) fn text(
        &mut self,
        origin: SourceChunk<'_>,
        run: Range<usize>,
        rule: TextRule,
        escapes: &mut Escapes,
    ) {
        if run.is_empty() || (self.projector.frames.len() == 1 && !self.fragment) {
            return;
        }
        if rule == TextRule::Exact {
            self.build_frames(origin);
            if std::mem::take(&mut self.after_markup) {
                self.builder.break_text();
            }
        }
        self.append_text(origin, run, escapes);
    }

    #[inline(always)]
    pub(super) fn append_text(
        &mut self,
        origin: SourceChunk<'_>,
        run: Range<usize>,
        escapes: &mut Escapes,
    ) {
        let (chunk, dtd) = (origin.chunk, &self.projector.dtd);
        let started = self.builder.text_with(|text| match run.end <= escapes.next {
            true => append(text, chunk.text(), run.clone()),
            false => chunk.append_text(run.clone(), escapes.take(chunk, &run), dtd, text),
        });
        if started {
            self.set_key(NodeKey::starting_at(origin.position(run.start)));
        }
        if self.projector.detail == PositionDetail::Spans && self.builder.is_in_text() {
            self.builder.set_leaf_end(origin.position(run.end));
        }
    }

    #[inline]
    pub(super) fn set_key(&mut self, key: NodeKey) {
        if self.projector.detail > PositionDetail::Nodes {
            self.builder.set_key(key);
        }
    }
}

/// Appends `text[range]`. Most values are short, and to copy a fixed length and cut it back needs no call.
#[inline(always)]
fn append(out: &mut String, text: &str, range: Range<usize>) {
    const SHORT: usize = 32;
    match text.get(range.start..range.start + SHORT).filter(|_| range.len() <= SHORT) {
        Some(more) => {
            out.push_str(more);
            out.truncate(out.len() - SHORT + range.len());
        }
        None => out.push_str(&text[range]),
    }
}

fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    let mut lines = String::new();
    append_lines(text, &mut lines);
    lines.into()
}
