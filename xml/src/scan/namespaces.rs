//! The rules of Namespaces in XML, as far as one chunk can check them.

use std::sync::Arc;

use foldhash::HashSet;

use super::chunk::Chunk;
use super::entities::Expansions;
use super::scope::Scope;
use super::syntax::{Scanned, ill_formed};
use super::tag::{StartTag, declared_prefix, split_name};
use super::tape::{Binding, Condition, Obligation, Token, TokenKind};
use crate::dtd::Dtd;
use crate::{XML_NAMESPACE, XMLNS_NAMESPACE};

/// Checks a chunk's declarations, prefixes and entities with markup. Gives what only its ancestors
/// can settle, up to the first fault.
pub(super) fn check(
    chunk: &Chunk,
    dtd: &Arc<Dtd>,
    every_tag: bool,
    expansions: &mut Expansions,
) -> (Vec<Obligation>, Scanned<()>) {
    let mut checker = Checker::new(chunk, dtd, every_tag);
    let outcome = checker.run(expansions);
    (checker.obligations, outcome)
}

struct Checker<'a> {
    chunk: &'a Chunk,
    dtd: &'a Arc<Dtd>,
    /// Whether the DTD can make any tag qualified.
    every_tag: bool,
    scope: Scope,
    /// The last token of each open element that declares something; its level is its index here.
    declaring: Vec<u32>,
    /// How many ancestors have ended.
    ended: usize,
    /// The conditions noted since the last ancestor ended.
    noted: HashSet<Condition>,
    /// A prefix that needs no second look until the scope or `ended` changes.
    settled: &'a str,
    obligations: Vec<Obligation>,
    /// The local name, prefix and offset of each prefixed attribute of the current tag.
    prefixed: Vec<(&'a str, &'a str, usize)>,
}

impl<'a> Checker<'a> {
    fn new(chunk: &'a Chunk, dtd: &'a Arc<Dtd>, every_tag: bool) -> Self {
        let (scope, noted) = Default::default();
        Self {
            chunk,
            dtd,
            every_tag,
            scope,
            declaring: vec![],
            ended: 0,
            noted,
            settled: "",
            obligations: vec![],
            prefixed: vec![],
        }
    }

    fn run(&mut self, expansions: &mut Expansions) -> Scanned<()> {
        let (chunk, every_tag) = (self.chunk, self.every_tag);
        let mut references = chunk.markup_references(0, chunk.length).peekable();
        for (index, &token) in chunk.tokens().iter().enumerate() {
            while let Some(at) = references.next_if(|&at| at < token.start as usize) {
                self.entity(index, at, expansions)?;
            }
            if token.qualified
                || (every_tag && matches!(token.kind, TokenKind::Start | TokenKind::Empty))
            {
                self.advance(index);
                self.tag(token)?;
            }
        }
        references.try_for_each(|at| self.entity(chunk.token_count(), at, expansions))
    }

    /// Moves to just before the token `index`.
    #[inline]
    fn advance(&mut self, index: usize) {
        while self.declaring.pop_if(|last| (*last as usize) < index).is_some() {
            self.scope.leave(self.declaring.len());
            self.settled = "";
        }
        while self.chunk.tape.unmatched.get(self.ended).is_some_and(|&end| (end as usize) < index) {
            self.ended += 1;
            self.noted.clear();
            self.settled = "";
        }
    }

    #[inline]
    fn tag(&mut self, token: Token) -> Scanned<()> {
        let (start, name_length) = (token.start as usize, usize::from(token.name_length));
        let tag = StartTag::new(token.source(self.chunk.text()), name_length);
        self.prefixed.clear();
        if (token.end - token.start) as usize > name_length + 3 || self.every_tag {
            self.attributes(tag, token)?;
        }
        let (prefix, _) = split_name(tag.name());
        if prefix == "xmlns" {
            return ill_formed(start + 1, "an element name may not have the prefix `xmlns`");
        }
        self.use_prefix(prefix, start + 1);
        for index in 0..self.prefixed.len() {
            let (_, prefix, at) = self.prefixed[index];
            self.use_prefix(prefix, at);
        }
        if self.prefixed.len() > 1 {
            self.distinct_attributes();
        }
        Ok(())
    }

    /// Binds what the tag declares, and lists its prefixed attributes.
    fn attributes(&mut self, tag: StartTag<'a>, token: Token) -> Scanned<()> {
        let (mut declares, mut outcome) = (false, Ok(()));
        tag.for_each_attribute(self.dtd, |attribute| {
            let at = token.start as usize + attribute.start;
            if let Some(prefix) = declared_prefix(attribute.name) {
                let uri = attribute.value();
                declares = true;
                self.scope.bind(self.declaring.len(), prefix, &uri);
                if let (Ok(()), Some(message)) = (&outcome, objection(prefix, &uri)) {
                    outcome = ill_formed(at, message);
                }
            } else if let (prefix, local) = split_name(attribute.name)
                && !prefix.is_empty()
            {
                self.prefixed.push((local, prefix, at));
            }
        });
        if declares {
            self.declaring.push(token.last);
        }
        outcome
    }

    #[inline]
    fn use_prefix(&mut self, prefix: &'a str, at: usize) {
        if !prefix.is_empty() && prefix != self.settled {
            self.settled = prefix;
            self.require(Condition::Declared(prefix.into()), at);
        }
    }

    fn distinct_attributes(&mut self) {
        let mut prefixed = std::mem::take(&mut self.prefixed);
        prefixed.sort_unstable_by_key(|&(local, _, at)| (local, at));
        for same in prefixed.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
            let bindings =
                same.iter().map(|&(_, prefix, _)| Binding::Outer(prefix.into())).collect();
            self.require(Condition::Distinct(same[0].0.into(), bindings), same[1].2);
        }
        self.prefixed = prefixed;
    }

    fn entity(&mut self, index: usize, at: usize, expansions: &mut Expansions) -> Scanned<()> {
        self.advance(index);
        let expansion =
            expansions.of_reference(self.dtd, self.chunk.text(), at).map_err(Box::new)?;
        for obligation in &expansion.tape.obligations {
            self.require(obligation.condition.clone(), at);
        }
        Ok(())
    }

    /// Notes what is left of `condition` once the chunk's own declarations are applied.
    fn require(&mut self, mut condition: Condition, at: usize) {
        match &mut condition {
            Condition::Declared(prefix) if prefix == "xml" || self.scope.uri(prefix).is_some() => {
                return;
            }
            Condition::Declared(_) => {}
            Condition::Distinct(_, bindings) => {
                for binding in bindings {
                    if let Binding::Outer(prefix) = binding
                        && let Some(uri) = self.scope.uri(prefix)
                    {
                        *binding = Binding::Uri(uri.clone());
                    }
                }
            }
        }
        if !self.noted.contains(&condition) {
            self.noted.insert(condition.clone());
            self.obligations.push(Obligation { at: at as u32, ended: self.ended, condition });
        }
    }
}

/// Why `prefix` may not be bound to `uri`, if it may not.
fn objection(prefix: &str, uri: &str) -> Option<String> {
    if prefix == "xmlns" || uri == XMLNS_NAMESPACE {
        Some(format!(
            "neither the prefix `xmlns` nor the namespace {XMLNS_NAMESPACE} may be declared"
        ))
    } else if (prefix == "xml") != (uri == XML_NAMESPACE) {
        Some(format!(
            "the prefix `xml` and the namespace {XML_NAMESPACE} may be bound only to each other"
        ))
    } else if uri.is_empty() && !prefix.is_empty() {
        Some(format!(
            "the prefix `{prefix}` is bound to an empty namespace, which XML 1.0 does not allow"
        ))
    } else {
        None
    }
}
