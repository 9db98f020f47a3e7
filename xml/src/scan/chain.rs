//! Puts scanned chunks in a row, and checks what none of them could check alone.

use std::sync::Arc;

use foldhash::HashSet;
use smol_str::SmolStr;

use super::chunk::Chunk;
use super::defaults::too_many_defaults;
use super::entities::{EXPANSION_RATIO, ExpansionCredit};
use super::scope::PrefixScope;
use super::syntax::skip_space;
use super::tag::{StartTag, split_name};
use super::tape::{DeferredCheck, NamespaceCondition, PrefixBinding, Token, TokenKind};
use super::tokens::mismatch;
use crate::dtd::Dtd;
use crate::{Fault, FaultKind, QName, XML_NAMESPACE};

/// How deep elements may nest.
pub const MAX_DEPTH: usize = 10_000;

/// An element that is open at the end of the chunk in which it starts.
#[derive(Clone, Debug)]
pub struct OpenElement {
    /// The offset of its start tag in the document.
    pub offset: u64,
    /// The index of its start tag among the tokens of that chunk.
    pub token: usize,
    /// Its name.
    pub name: QName,
    /// The source of its start tag.
    pub tag: Box<str>,
}

/// How a chunk changed the elements that are open.
#[derive(Debug)]
pub struct ChunkLink {
    /// How many of those that were open before it are still open.
    pub kept: usize,
    /// The others, innermost first: the offset of each start tag, and the one after its end tag.
    pub closed: Vec<(u64, u64)>,
}

/// What may stand outside all elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RootPosition {
    BeforeRoot,
    AfterRoot,
    /// Anything that an element may hold.
    Fragment,
}

/// The state of a document at the end of the chunks so far.
#[derive(Debug)]
pub struct Chain {
    dtd: Arc<Dtd>,
    open: Vec<Arc<OpenElement>>,
    scope: PrefixScope,
    outside: RootPosition,
    root_namespaces: Option<Vec<(String, String)>>,
    credit: ExpansionCredit,
}

impl Chain {
    /// The chain at the start of a document.
    pub fn new(dtd: Arc<Dtd>) -> Self {
        Self {
            dtd,
            open: Vec::new(),
            scope: PrefixScope::default(),
            outside: RootPosition::BeforeRoot,
            root_namespaces: None,
            credit: ExpansionCredit::FULL,
        }
    }

    /// The chain at the start of content that needs no single root.
    pub fn for_fragment(dtd: Arc<Dtd>) -> Self {
        Self { outside: RootPosition::Fragment, ..Self::new(dtd) }
    }

    /// The chain at a place inside the root element where `open` are open.
    pub fn inside(dtd: Arc<Dtd>, open: &[Arc<OpenElement>]) -> Self {
        let (mut scope, mut root_namespaces) = (PrefixScope::default(), Vec::new());
        for (level, element) in open.iter().enumerate() {
            StartTag::at_start_of(&element.tag).for_each_declaration(&dtd, |prefix, uri| {
                scope.bind(level, prefix, uri);
                root_namespaces.extend((level == 0).then(|| (prefix.into(), uri.into())));
            });
        }
        Self {
            open: open.to_vec(),
            scope,
            outside: RootPosition::AfterRoot,
            root_namespaces: Some(root_namespaces),
            ..Self::new(dtd)
        }
    }

    /// The elements that are open, outermost first.
    pub fn open(&self) -> &[Arc<OpenElement>] {
        &self.open
    }

    /// The prefixes and URIs that the root element declares, once it has come.
    pub fn root_namespaces(&self) -> Option<&[(String, String)]> {
        self.root_namespaces.as_deref()
    }

    /// Adds the next chunk. If that gives it a [fault](Chunk::fault), it is cut back to before the fault.
    pub fn link(&mut self, chunk: &mut Chunk) -> ChunkLink {
        for check in [
            Self::end_tags,
            Self::outside_root,
            Self::depth,
            Self::deferred_checks,
            Self::expansion,
        ] {
            if let Err(fault) = check(self, chunk) {
                chunk.fail(Fault { offset: chunk.start() + fault.offset, ..fault });
            }
        }
        let (text, tokens, tape) = (chunk.text(), chunk.tokens(), &chunk.tape);
        let kept = self.open.len() - tape.unmatched.len();
        let end_of = |&index: &u32| chunk.start() + u64::from(tokens[index as usize].end);
        let ends = tape.unmatched.iter().map(end_of);
        let closed =
            self.open.drain(kept..).rev().map(|element| element.offset).zip(ends).collect();
        self.scope.leave(kept);
        for index in tape.open.iter().map(|open| open.token as usize) {
            self.enter(chunk.token_offset(index), index, tokens[index].source(text));
        }
        ChunkLink { kept, closed }
    }

    /// Opens the element whose start tag `source` lies at `offset`, and is the token `token` of its chunk.
    pub fn enter(&mut self, offset: u64, token: usize, source: &str) {
        let tag = StartTag::at_start_of(source);
        tag.for_each_declaration(&self.dtd, |prefix, uri| {
            self.scope.bind(self.open.len(), prefix, uri)
        });
        let (prefix, local) = split_name(tag.name());
        let name = QName::new(prefix, self.uri(self.open.len() + 1, prefix).unwrap_or(""), local);
        self.open.push(Arc::new(OpenElement { offset, token, name, tag: source.into() }));
    }

    /// Checks that the document may end here, at `offset`.
    pub fn finish(&self, offset: u64) -> Result<(), Fault> {
        match self.open.last() {
            Some(element) => {
                let name = element.name.lexical();
                let message =
                    format!("the input is truncated: it ends before `<{name}>` is closed");
                Err(Fault::new(FaultKind::Truncated, offset, message))
            }
            None if self.outside == RootPosition::BeforeRoot => {
                Err(Fault::ill_formed(offset, "the document is empty: it has no root element"))
            }
            None => Ok(()),
        }
    }

    fn uri(&self, level: usize, prefix: &str) -> Option<&str> {
        if prefix == "xml" {
            Some(XML_NAMESPACE)
        } else {
            self.scope.uri_outside(level, prefix).map(SmolStr::as_str)
        }
    }

    fn end_tags(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        let mut open = self.open.iter().rev();
        for token in chunk.tape.unmatched.iter().map(|&index| chunk.tokens()[index as usize]) {
            let closed = token.name(chunk.text());
            let message = match open.next().map(|element| element.name.lexical()) {
                Some(opened) if opened == closed => continue,
                Some(opened) => mismatch(opened, closed),
                None => format!("the end tag `</{closed}>` has no start tag"),
            };
            return Err(Fault::ill_formed(token.start.into(), message));
        }
        Ok(())
    }

    fn outside_root(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        if self.outside == RootPosition::Fragment || chunk.tape.unmatched.len() < self.open.len() {
            return Ok(());
        }
        let (bytes, tokens) = (chunk.text().as_bytes(), chunk.tokens());
        let mut next = chunk.tape.unmatched.last().map_or(0, |&root_end| root_end as usize + 1);
        loop {
            let content =
                skip_space(bytes, next.checked_sub(1).map_or(0, |last| tokens[last].end as usize));
            let token = tokens.get(next);
            if content < token.map_or(bytes.len(), |token| token.start as usize) {
                let side =
                    if self.outside == RootPosition::BeforeRoot { "before" } else { "after" };
                let message = format!("text is not allowed {side} the root element");
                return Err(Fault::ill_formed(content as u64, message));
            }
            let Some(token) = token else { return Ok(()) };
            if matches!(token.kind, TokenKind::Start | TokenKind::Empty)
                && std::mem::replace(&mut self.outside, RootPosition::AfterRoot)
                    == RootPosition::AfterRoot
            {
                let message = format!("`<{}>` is a second root element", token.name(chunk.text()));
                return Err(Fault::new(FaultKind::SecondRoot, token.start.into(), message));
            }
            if self.outside == RootPosition::AfterRoot && self.root_namespaces.is_none() {
                let declared = self.root_namespaces.insert(Vec::new());
                let tag = token.tag(chunk.text());
                tag.for_each_declaration(&self.dtd, |prefix, uri| {
                    declared.push((prefix.into(), uri.into()))
                });
            }
            if token.last == Token::OPEN {
                return Ok(());
            }
            next = token.last as usize + 1;
        }
    }

    fn depth(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        let (mut depth, uses) = (self.open.len(), &chunk.tape.entity_uses);
        let in_entities = uses.iter().map(|entity| entity.element_depth).max().unwrap_or(0);
        if depth + chunk.tape.depth + usize::from(in_entities) < MAX_DEPTH {
            return Ok(());
        }
        let too_deep = |at: u32| {
            let message = format!("elements nest deeper than the limit of {MAX_DEPTH}");
            Err(Fault::new(FaultKind::Limit, at.into(), message))
        };
        let mut uses = uses.iter().peekable();
        // The last round takes the references after the last token.
        for token in chunk.tokens().iter().map(Some).chain([None]) {
            while let Some(entity) =
                uses.next_if(|it| token.is_none_or(|token| it.at < token.start))
            {
                if depth + usize::from(entity.element_depth) > MAX_DEPTH {
                    return too_deep(entity.at);
                }
            }
            match token.map(|token| (token.kind, token.start)) {
                Some((TokenKind::Start | TokenKind::Empty, at)) if depth == MAX_DEPTH => {
                    return too_deep(at);
                }
                Some((TokenKind::Start, _)) => depth += 1,
                Some((TokenKind::End, _)) => depth -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    fn deferred_checks(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        let broken = chunk.tape.deferred_checks.iter().filter_map(|DeferredCheck { at, ended, condition }| {
            let level = self.open.len().saturating_sub(*ended);
            let message = match condition {
                NamespaceCondition::Declared(prefix) => self.uri(level, prefix).is_none().then(|| format!("the prefix `{prefix}` is not declared")),
                NamespaceCondition::Distinct(local, bindings) => {
                    let mut seen = HashSet::default();
                    let mut uris = bindings.iter().filter_map(|binding| match binding {
                        PrefixBinding::Outer(prefix) => self.uri(level, prefix),
                        PrefixBinding::Uri(uri) => Some(uri),
                    });
                    uris.find(|&uri| !seen.insert(uri)).map(|uri| format!("the attribute `{local}` of the namespace {uri} stands twice in this tag"))
                }
            };
            // What an entity holds is not repaired.
            let is_repairable = matches!(condition, NamespaceCondition::Declared(_)) && chunk.text().as_bytes().get(*at as usize) != Some(&b'&');
            let kind = if is_repairable { FaultKind::Repairable } else { FaultKind::IllFormed };
            message.map(|message| Fault::new(kind, (*at).into(), message))
        });
        broken.min_by_key(|fault| fault.offset).map_or(Ok(()), Err)
    }

    fn expansion(&mut self, chunk: &Chunk) -> Result<(), Fault> {
        let mut spend = |at: u32, length| self.credit.spend(chunk.start() + u64::from(at), length);
        let mut defaults = chunk.tape.default_uses.iter().peekable();
        // The last round takes the defaults after the last reference.
        for entity in chunk.tape.entity_uses.iter().map(Some).chain([None]) {
            while let Some(added) =
                defaults.next_if(|it| entity.is_none_or(|next| it.at <= next.at))
            {
                if !spend(added.at, added.length) {
                    return Err(too_many_defaults(added.at.into()));
                }
            }
            if let Some(entity) = entity.filter(|it| !spend(it.at, it.length.into())) {
                let message = format!(
                    "entities expand to more than the limit of {EXPANSION_RATIO} times the input"
                );
                return Err(Fault::new(FaultKind::Limit, entity.at.into(), message));
            }
        }
        Ok(())
    }
}
