//! Walks tapes, jumps over what no path enters, and builds the rest into a tree.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::automaton::{Automaton, Interest, Rules, StateId, TextRule};
use super::names::{Names, Role, Symbol};
use super::paths::Projection;
use super::sieve::Sieve;
use crate::chars::is_space;
use crate::dtd::{Dtd, append_lines};
use crate::scan::{
    Chunk, Expansions, OpenElement, StartTag, Token, TokenKind, declared_prefix,
    has_qualified_defaults,
};
use crate::{Key, Position, Receiver, TreeBuilder};

/// What a tree records of where its nodes came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Nothing: the tree is the only one of its document.
    Nodes,
    /// Where each starts, which identifies it in all trees of the document.
    Starts,
    /// Also where each ends, for an update.
    Spans,
}

/// Past this many names or states, a projector forgets them between trees.
const MOST_REMEMBERED: usize = 1 << 15;

/// Projects the chunks of one document. Each thread needs its own.
#[derive(Debug)]
pub struct Projector {
    automaton: Automaton,
    sieve: Sieve,
    names: Names,
    dtd: Arc<Dtd>,
    qualified_defaults: bool,
    detail: Detail,
    expansions: Expansions,
    frames: Vec<Frame>,
}

/// An open element. It is built only once it, or something in it, is kept.
#[derive(Clone, Copy, Debug)]
struct Frame {
    state: StateId,
    symbol: Symbol,
    token: u32,
}

/// A chunk of the source, or the expansion of the entity reference at an offset.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    chunk: &'a Chunk,
    reference: Option<u64>,
}

impl Stretch<'_> {
    #[inline]
    fn position(self, at: usize) -> Position {
        match self.reference {
            None => Position::at(self.chunk.start() + at as u64),
            Some(offset) => Position { offset, inner: at as u32 + 1 },
        }
    }
}

/// A tree under way.
#[derive(Debug)]
pub struct Projecting<'a> {
    projector: &'a mut Projector,
    builder: TreeBuilder,
    /// How many of the frames are built.
    built: usize,
    /// Whether markup has come since the last text.
    after_markup: bool,
    /// Whether text may stand outside all elements.
    fragment: bool,
}

impl Projector {
    /// A projector for a document with this DTD.
    pub fn new(projection: Arc<Projection>, dtd: Arc<Dtd>, detail: Detail) -> Self {
        Self {
            sieve: Sieve::of(&projection),
            automaton: Automaton::new(projection),
            names: Names::new(),
            qualified_defaults: has_qualified_defaults(&dtd),
            dtd,
            detail,
            expansions: Expansions::default(),
            frames: vec![],
        }
    }

    /// Turns to the document with this DTD.
    pub fn set_dtd(&mut self, dtd: &Arc<Dtd>) {
        if !Arc::ptr_eq(dtd, &self.dtd) {
            (self.qualified_defaults, self.expansions) =
                (has_qualified_defaults(dtd), Expansions::default());
            self.dtd = Arc::clone(dtd);
        }
    }

    /// Starts a tree in an empty `builder` with the document node and copies of `ancestors`.
    pub fn start(
        &mut self,
        mut builder: TreeBuilder,
        ancestors: &[Arc<OpenElement>],
    ) -> Projecting<'_> {
        if self.names.len() + self.automaton.state_count() > MOST_REMEMBERED {
            (self.automaton, self.names) = (self.automaton.restarted(), Names::new());
        }
        self.names.start_tree();
        self.frames.clear();
        self.frames.push(Frame { state: Automaton::DOCUMENT, symbol: Symbol::default(), token: 0 });
        builder.start_document();
        let mut tree =
            Projecting { projector: self, builder, built: 1, after_markup: true, fragment: false };
        tree.set_key(Key::DOCUMENT);
        for ancestor in ancestors {
            let tag = StartTag::at_start_of(&ancestor.tag);
            tree.declare(tag);
            let frame = tree.frame(&ancestor.tag, 1, tag.name().len(), 0);
            tree.projector.frames.push(frame);
            tree.build_element(frame, tag, Position::at(ancestor.offset));
        }
        tree
    }
}

impl Projecting<'_> {
    /// Adds these tokens of `chunk`, each with the text after it. They must follow what was added before.
    pub fn add(&mut self, chunk: &Chunk, tokens: Range<usize>) {
        let stretch = Stretch { chunk, reference: None };
        self.tokens(stretch, tokens);
        self.build_frames(stretch);
    }

    /// Adds all of `chunk`, which is content that needs no single root.
    pub fn add_fragment(&mut self, chunk: &Chunk) {
        self.fragment = true;
        self.all_of(Stretch { chunk, reference: None });
    }

    /// The number of nodes so far.
    pub fn node_count(&self) -> usize {
        self.builder.tree().node_count()
    }

    /// The builder, with the elements still open that are open in the source.
    pub fn into_builder(self) -> TreeBuilder {
        self.builder
    }

    fn all_of(&mut self, stretch: Stretch<'_>) {
        let (tokens, rules) = (stretch.chunk.tokens(), self.rules());
        if rules.text != TextRule::Dropped {
            self.text(
                stretch,
                0..tokens.first().map_or(stretch.chunk.text().len(), |token| token.start as usize),
                rules.text,
            );
        }
        self.tokens(stretch, 0..tokens.len());
    }

    fn tokens(&mut self, stretch: Stretch<'_>, range: Range<usize>) {
        let (text, tokens) = (stretch.chunk.text(), stretch.chunk.tokens());
        let dtd = &self.projector.dtd;
        let (defaults, qualified_defaults) =
            (dtd.has_attribute_rules(), self.projector.qualified_defaults);
        let markup_entities = dtd.has_markup_entities() && stretch.reference.is_none();
        let mut rules = self.rules();
        let (mut index, mut candidate) = (range.start, None);
        while index < range.end {
            if rules.interest != Interest::Anywhere && !markup_entities {
                let (sieve, tokens, text) =
                    (&self.projector.sieve, &tokens[..range.end], text.as_bytes());
                index = if rules.interest == Interest::NamedChildren {
                    skip_siblings(tokens, index, |token| !sieve.passes(token, text))
                } else {
                    let next = candidate
                        .filter(|&next| next >= index)
                        .unwrap_or_else(|| sieve.next(tokens, index, text));
                    candidate = Some(next);
                    skip_siblings(tokens, index, |token| (token.last as usize) < next)
                };
                if index == range.end {
                    break;
                }
            }
            let token = &tokens[index];
            let (start, name_length) = (token.start as usize, usize::from(token.name_length));
            match token.kind {
                TokenKind::Start | TokenKind::Empty => {
                    let has_attributes = token.end as usize - start > name_length + 3;
                    if (token.qualified && has_attributes) || qualified_defaults {
                        self.declare_in(stretch, *token);
                    }
                    let frame = self.frame(text, start + 1, name_length, index as u32);
                    let inner = self.projector.automaton.rules(frame.state);
                    self.projector.frames.push(frame);
                    if inner.kept || (inner.attributes && (has_attributes || defaults)) {
                        self.build_frames(stretch);
                    }
                    let last = token.last as usize;
                    if last == index || (!inner.entered && last < range.end) {
                        index = last;
                        self.close(stretch, tokens[last].end);
                    } else {
                        rules = inner;
                    }
                }
                TokenKind::End => {
                    self.close(stretch, token.end);
                    rules = self.rules();
                }
                TokenKind::Comment if rules.comments => self.leaf(stretch, *token),
                TokenKind::Instruction if rules.instructions => self.leaf(stretch, *token),
                _ => {}
            }
            self.after_markup = true;
            index += 1;
            if rules.text != TextRule::Dropped || (markup_entities && rules.entered) {
                let run = tokens[index - 1].end as usize
                    ..tokens.get(index).map_or(text.len(), |next| next.start as usize);
                if markup_entities {
                    self.text_with_markup(stretch, run, rules.text)
                } else {
                    self.text(stretch, run, rules.text)
                }
            }
        }
    }

    #[inline]
    fn rules(&self) -> Rules {
        self.projector.automaton.rules(self.innermost())
    }

    #[inline]
    fn innermost(&self) -> StateId {
        self.projector.frames.last().map_or(Automaton::DOCUMENT, |frame| frame.state)
    }

    #[inline(always)]
    fn frame(&mut self, text: &str, name_start: usize, name_length: usize, token: u32) -> Frame {
        let parent = self.innermost();
        let Projector { names, automaton, .. } = self.projector;
        let (symbol, class) =
            names.look_up(text, name_start, name_length, Role::Element, automaton);
        Frame { state: automaton.next(parent, class), symbol, token }
    }

    #[inline(never)]
    fn declare_in(&mut self, stretch: Stretch<'_>, token: Token) {
        let source = token.source(stretch.chunk.text());
        if source.contains("xmlns") || self.projector.qualified_defaults {
            // A frame's name has to be entered in the scope in which it was read.
            self.build_frames(stretch);
            self.declare(StartTag::new(source, token.name_length.into()));
        }
    }

    fn declare(&mut self, tag: StartTag<'_>) {
        let Projector { names, dtd, frames, .. } = self.projector;
        tag.for_each_declaration(dtd, |prefix, uri| names.bind(frames.len(), prefix, uri));
    }

    #[inline(always)]
    fn close(&mut self, stretch: Stretch<'_>, end: u32) {
        let Projector { frames, names, detail, .. } = self.projector;
        if frames.len() == self.built {
            if *detail == Detail::Spans {
                self.builder.set_element_end(stretch.position(end as usize));
            }
            self.builder.end();
            self.built -= 1;
        }
        frames.pop();
        names.leave(frames.len());
    }

    #[inline]
    fn build_frames(&mut self, stretch: Stretch<'_>) {
        while let Some(&frame) = self.projector.frames.get(self.built) {
            let token = stretch.chunk.tokens()[frame.token as usize];
            let tag = StartTag::new(token.source(stretch.chunk.text()), token.name_length.into());
            let position = stretch.position(token.start as usize);
            let has_attributes = (token.end - token.start) > u32::from(token.name_length) + 3;
            let wanted = token.qualified || self.projector.automaton.rules(frame.state).attributes;
            if (has_attributes && wanted) || self.projector.dtd.has_attribute_rules() {
                self.build_element(frame, tag, position);
            } else {
                self.build_bare(frame, position);
            }
        }
    }

    #[inline]
    fn build_bare(&mut self, frame: Frame, position: Position) {
        let name = self.projector.names.enter(frame.symbol, &mut self.builder);
        self.builder.start_named(name);
        self.set_key(Key::starting_at(position));
        self.built += 1;
    }

    fn build_element(&mut self, frame: Frame, tag: StartTag<'_>, position: Position) {
        self.build_bare(frame, position);
        let Projector { names, automaton, dtd, detail, .. } = &mut *self.projector;
        let (builder, wanted) = (&mut self.builder, automaton.rules(frame.state).attributes);
        let mut ordinals = 0..;
        tag.for_each_attribute(dtd, |attribute| {
            let key = Key::starting_at(position).in_tag(ordinals.next().unwrap_or(0));
            if let Some(prefix) = declared_prefix(attribute.name) {
                builder.namespace(prefix, &attribute.value());
            } else if wanted
                && let (symbol, class) = names.look_up(
                    attribute.rest,
                    0,
                    attribute.name.len(),
                    Role::Attribute,
                    automaton,
                )
                && automaton.keeps_attribute(frame.state, class)
            {
                let (name, kind) = (names.enter(symbol, builder), attribute.kind());
                builder.attribute_with(name, kind, |values| attribute.append_value(values));
            } else {
                return;
            }
            if *detail > Detail::Nodes {
                builder.set_key(key);
            }
        });
    }

    #[inline(never)]
    fn leaf(&mut self, stretch: Stretch<'_>, token: Token) {
        self.build_frames(stretch);
        let (text, source) = (stretch.chunk.text(), token.source(stretch.chunk.text()));
        if token.kind == TokenKind::Comment {
            self.builder.comment(&with_line_feeds(&source[4..source.len() - 3]));
        } else {
            let content = &source[2 + usize::from(token.name_length)..source.len() - 2];
            self.builder.instruction(
                token.name(text),
                &with_line_feeds(content.trim_start_matches(is_space)),
            );
        }
        self.set_key(Key::starting_at(stretch.position(token.start as usize)));
        if self.projector.detail == Detail::Spans {
            self.builder.set_leaf_end(stretch.position(token.end as usize));
        }
    }

    #[inline(always)]
    fn text(&mut self, stretch: Stretch<'_>, run: Range<usize>, rule: TextRule) {
        if run.is_empty() || (self.projector.frames.len() == 1 && !self.fragment) {
            return;
        }
        if rule == TextRule::Exact {
            self.build_frames(stretch);
            if std::mem::take(&mut self.after_markup) {
                self.builder.break_text();
            }
        }
        let (raw, dtd) = (&stretch.chunk.text()[run.clone()], &self.projector.dtd);
        let started = self.builder.text_with(|text| {
            if stretch.chunk.is_literal() { text.push_str(raw) } else { dtd.append_text(raw, text) }
        });
        if started {
            self.set_key(Key::starting_at(stretch.position(run.start)));
        }
        if self.projector.detail == Detail::Spans && self.builder.is_in_text() {
            self.builder.set_leaf_end(stretch.position(run.end));
        }
    }

    #[inline(never)]
    fn text_with_markup(&mut self, stretch: Stretch<'_>, run: Range<usize>, rule: TextRule) {
        let (text, mut done) = (stretch.chunk.text(), run.start);
        for at in stretch.chunk.markup_references(run.start, run.end) {
            if rule != TextRule::Dropped {
                self.text(stretch, done..at, rule);
            }
            self.build_frames(stretch);
            // The scanner has checked this expansion, so it has no fault.
            if let Ok(chunk) = self.projector.expansions.of_reference(&self.projector.dtd, text, at)
            {
                self.all_of(Stretch {
                    chunk: &chunk,
                    reference: Some(stretch.position(at).offset),
                });
            }
            done = text[at..].find(';').map_or(run.end, |end| at + end + 1);
        }
        if rule != TextRule::Dropped {
            self.text(stretch, done..run.end, rule);
        }
    }

    #[inline]
    fn set_key(&mut self, key: Key) {
        if self.projector.detail > Detail::Nodes {
            self.builder.set_key(key);
        }
    }
}

/// Jumps over the siblings from `index` on that end within `tokens` and are of no interest.
#[inline(always)]
fn skip_siblings(tokens: &[Token], mut index: usize, is_dull: impl Fn(&Token) -> bool) -> usize {
    while let Some(token) = tokens.get(index)
        && token.kind != TokenKind::End
        && (token.last as usize) < tokens.len()
        && is_dull(token)
    {
        index = token.last as usize + 1;
    }
    index
}

fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    let mut lines = String::new();
    append_lines(text, &mut lines);
    lines.into()
}
