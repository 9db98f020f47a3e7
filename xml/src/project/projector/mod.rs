//! Walks tapes, jumps over what no path enters, and builds the rest into a tree.

mod nodes;

use std::ops::Range;
use std::sync::Arc;

use super::automaton::{Automaton, Interest, Rules, StateId, TextRule};
use super::name_filter::NameFilter;
use super::names::{NameResolver, NameRole, WrittenNameId};
use super::path_table::StepKind;
use super::paths::Projection;
use crate::dtd::Dtd;
use crate::scan::{
    Chunk, Escapes, Expansions, OpenElement, Qualified, StartTag, Symbol, Token, TokenKind,
    declared_prefix, has_qualified_defaults,
};
use crate::{NodeKey, Position, QName, TreeBuilder};

/// What a tree records of where its nodes came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PositionDetail {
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
    projection: Arc<Projection>,
    names: NameResolver,
    dtd: Arc<Dtd>,
    qualified_defaults: bool,
    detail: PositionDetail,
    expansions: Expansions,
    frames: Vec<ElementFrame>,
}

/// An open element. It is built only once it, or something in it, is kept.
#[derive(Clone, Copy, Debug)]
struct ElementFrame {
    state: StateId,
    rules: Rules,
    written_id: WrittenNameId,
    token: u32,
}

/// A chunk of the source, or the expansion of the entity reference at an offset.
#[derive(Clone, Copy)]
struct SourceChunk<'a> {
    chunk: &'a Chunk,
    reference: Option<u64>,
}

impl SourceChunk<'_> {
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
pub struct ProjectedTreeBuilder<'a> {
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
    pub fn new(projection: Arc<Projection>, dtd: Arc<Dtd>, detail: PositionDetail) -> Self {
        Self {
            automaton: Automaton::new(Arc::clone(&projection)),
            names: NameResolver::new(NameFilter::of(&projection)),
            projection,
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
            if dtd.has_attribute_rules() {
                self.names.forget_rules();
            }
        }
    }

    /// The names that it has met in the last tree, and not before. It meets each name that stands where a path of its
    /// projection could go on.
    pub fn take_new_names(&mut self) -> impl Iterator<Item = (StepKind, QName)> {
        self.names.new.drain(..)
    }

    /// Starts a tree in an empty `builder` with the document node and copies of `ancestors`.
    pub fn start(
        &mut self,
        mut builder: TreeBuilder,
        ancestors: &[Arc<OpenElement>],
    ) -> ProjectedTreeBuilder<'_> {
        if self.names.len() + self.automaton.state_count() > MOST_REMEMBERED {
            (self.automaton, self.names) =
                (self.automaton.restarted(), NameResolver::new(NameFilter::of(&self.projection)));
        }
        self.names.start_tree();
        self.frames.clear();
        let (state, written_id) = (Automaton::DOCUMENT, WrittenNameId::default());
        let rules = self.automaton.rules(state);
        self.frames.push(ElementFrame { state, rules, written_id, token: 0 });
        builder.start_document();
        let mut tree = ProjectedTreeBuilder {
            projector: self,
            builder,
            built: 1,
            after_markup: true,
            fragment: false,
        };
        tree.set_key(NodeKey::DOCUMENT);
        for ancestor in ancestors {
            let tag = StartTag::at_start_of(&ancestor.tag);
            let Projector { names, dtd, frames, .. } = tree.projector;
            tag.for_each_declaration(dtd, |prefix, uri| names.bind(frames.len(), prefix, uri));
            let (frame, position) =
                (tree.frame(Symbol::UNLISTED, || tag.name(), 0), Position::at(ancestor.offset));
            tree.projector.frames.push(frame);
            tree.build_bare(frame, position);
            tree.built += 1;
            tree.build_tag(frame, tag, position);
        }
        tree
    }
}

impl ProjectedTreeBuilder<'_> {
    /// Adds these tokens of `chunk`, each with the text after it. They must follow what was added before.
    pub fn add(&mut self, chunk: &Chunk, tokens: Range<usize>) {
        let origin = SourceChunk { chunk, reference: None };
        self.tokens(origin, tokens);
        self.build_frames(origin);
    }

    /// Adds all of `chunk`, which is content that needs no single root.
    pub fn add_fragment(&mut self, chunk: &Chunk) {
        self.fragment = true;
        self.all_of(SourceChunk { chunk, reference: None });
    }

    /// The number of nodes so far.
    pub fn node_count(&self) -> usize {
        self.builder.tree().node_count()
    }

    /// The builder, with the elements still open that are open in the source.
    pub fn into_builder(self) -> TreeBuilder {
        self.builder
    }

    fn all_of(&mut self, origin: SourceChunk<'_>) {
        let (tokens, rules) = (origin.chunk.tokens(), self.rules());
        if rules.text != TextRule::Dropped {
            let end =
                tokens.first().map_or(origin.chunk.text().len(), |first| first.start as usize);
            self.text(origin, 0..end, rules.text, &mut Escapes::of(origin.chunk));
        }
        self.tokens(origin, 0..tokens.len());
    }

    fn tokens(&mut self, origin: SourceChunk<'_>, range: Range<usize>) {
        let (text, tokens) = (origin.chunk.text(), origin.chunk.tokens());
        let dtd = &self.projector.dtd;
        let (defaults, qualified_defaults) =
            (dtd.has_attribute_rules(), self.projector.qualified_defaults);
        let markup_entities = dtd.has_markup_entities() && origin.reference.is_none();
        let mut rules = self.rules();
        let (mut index, mut candidate, mut escapes) =
            (range.start, None, Escapes::of(origin.chunk));
        while index < range.end {
            if rules.interest != Interest::Anywhere && !markup_entities {
                let (name_filter, tokens) =
                    (&self.projector.names.name_filter, &tokens[..range.end]);
                index = if rules.interest == Interest::NamedChildren {
                    skip_siblings(tokens, index, |token| !name_filter.passes(token.symbol))
                } else {
                    let next = candidate
                        .filter(|&next| next >= index)
                        .unwrap_or_else(|| name_filter.next(tokens, index));
                    candidate = Some(next);
                    skip_siblings(tokens, index, |token| (token.last as usize) < next)
                };
                if index == range.end {
                    break;
                }
            }
            let token = &tokens[index];
            match token.kind {
                TokenKind::Start | TokenKind::Empty => {
                    let may_declare = token.qualified == Qualified::Declaring || qualified_defaults;
                    if may_declare {
                        self.declare(origin, token);
                    }
                    let frame = self.frame(token.symbol, || token.name(text), index as u32);
                    let (inner, last) = (frame.rules, token.last as usize);
                    let is_kept =
                        inner.kept || (inner.attributes && (token.has_attributes() || defaults));
                    let is_flat = last <= index + 1 || !inner.entered;
                    if is_flat
                        && last < range.end
                        && !may_declare
                        && !(markup_entities && inner.entered)
                    {
                        self.flat_element(
                            origin,
                            frame,
                            is_kept,
                            token,
                            &tokens[last],
                            &mut escapes,
                        );
                        index = last;
                    } else {
                        self.projector.frames.push(frame);
                        if is_kept {
                            self.build_frames(origin);
                        }
                        if last == index {
                            self.close(origin, token.end);
                        } else {
                            rules = inner;
                        }
                    }
                }
                TokenKind::End => {
                    self.close(origin, token.end);
                    rules = self.rules();
                }
                TokenKind::Comment if rules.comments => self.leaf(origin, *token),
                TokenKind::Instruction if rules.instructions => self.leaf(origin, *token),
                _ => {}
            }
            self.after_markup = true;
            index += 1;
            if rules.text != TextRule::Dropped || (markup_entities && rules.entered) {
                let run = tokens[index - 1].end as usize
                    ..tokens.get(index).map_or(text.len(), |next| next.start as usize);
                if markup_entities {
                    self.text_with_markup(origin, run, rules.text, &mut escapes)
                } else {
                    self.text(origin, run, rules.text, &mut escapes)
                }
            }
        }
    }

    #[inline]
    fn rules(&self) -> Rules {
        self.innermost().rules
    }

    #[inline(always)]
    fn innermost(&self) -> &ElementFrame {
        &self.projector.frames[self.projector.frames.len() - 1]
    }

    #[inline(always)]
    fn frame<'n>(
        &mut self,
        symbol: Symbol,
        written: impl FnOnce() -> &'n str,
        token: u32,
    ) -> ElementFrame {
        let parent = self.innermost().state;
        let Projector { names, automaton, .. } = self.projector;
        let (written_id, class) = names.look_up(symbol, written, NameRole::Element, automaton);
        let state = automaton.next(parent, class);
        ElementFrame { state, rules: automaton.rules(state), written_id, token }
    }

    #[inline(never)]
    fn declare(&mut self, origin: SourceChunk<'_>, tag: &Token) {
        // A frame's name has to be entered in the scope in which it was read.
        self.build_frames(origin);
        let Projector { names, dtd, frames, .. } = self.projector;
        origin.chunk.for_each_attribute(tag, dtd, |attribute| {
            if let Some(prefix) = declared_prefix(attribute.name) {
                names.bind(frames.len(), prefix, &attribute.value());
            }
        });
    }

    #[inline(always)]
    fn close(&mut self, origin: SourceChunk<'_>, end: u32) {
        if self.projector.frames.len() == self.built {
            self.end_element(origin, end);
            self.built -= 1;
        }
        let Projector { frames, names, .. } = self.projector;
        frames.pop();
        names.leave(frames.len());
    }

    /// Takes an element that declares nothing, and in which at most the text directly inside is of interest.
    /// Most elements are such, and they need no frame.
    #[inline(always)]
    fn flat_element(
        &mut self,
        origin: SourceChunk<'_>,
        frame: ElementFrame,
        is_kept: bool,
        start: &Token,
        end: &Token,
        escapes: &mut Escapes,
    ) {
        let run = start.end as usize..end.start as usize;
        let rule = if run.is_empty() { TextRule::Dropped } else { frame.rules.text };
        let is_built = is_kept || rule == TextRule::Exact;
        if is_built {
            self.build_frames(origin);
            self.build_element(origin, frame, start);
        }
        if rule != TextRule::Dropped {
            self.append_text(origin, run, escapes);
        }
        if is_built {
            self.end_element(origin, end.end);
        }
    }

    #[inline(never)]
    fn text_with_markup(
        &mut self,
        origin: SourceChunk<'_>,
        run: Range<usize>,
        rule: TextRule,
        escapes: &mut Escapes,
    ) {
        let (text, mut done) = (origin.chunk.text(), run.start);
        for at in origin.chunk.markup_references(run.start, run.end) {
            if rule != TextRule::Dropped {
                self.text(origin, done..at, rule, escapes);
            }
            self.build_frames(origin);
            // The scanner has checked this expansion, so it has no fault.
            if let Ok(chunk) = self.projector.expansions.of_reference(&self.projector.dtd, text, at)
            {
                let reference = Some(origin.position(at).offset);
                self.all_of(SourceChunk { chunk: &chunk, reference });
            }
            done = text[at..].find(';').map_or(run.end, |end| at + end + 1);
        }
        if rule != TextRule::Dropped {
            self.text(origin, done..run.end, rule, escapes);
        }
    }
}

/// Jumps over the siblings from `index` on that end within `tokens` and are of no interest.
#[inline(always)]
fn skip_siblings(tokens: &[Token], mut index: usize, is_skipped: impl Fn(&Token) -> bool) -> usize {
    while let Some(token) = tokens.get(index)
        && token.kind != TokenKind::End
        && (token.last as usize) < tokens.len()
        && is_skipped(token)
    {
        index = token.last as usize + 1;
    }
    index
}
