//! The rules of Namespaces in XML, as far as one chunk can check them.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;

use super::chunk::Chunk;
use super::entities::Expansions;
use super::scope::PrefixScope;
use super::symbols::Symbol;
use super::syntax::{ScanResult, ill_formed, name_at};
use super::tag::{TagAttribute, declared_prefix, split_name};
use super::tape::{DeferredCheck, NamespaceCondition, PrefixBinding, Qualified, Token, TokenKind};
use crate::dtd::Dtd;
use crate::{XML_NAMESPACE, XMLNS_NAMESPACE};

/// The prefixes that one scanner has met, by number.
#[derive(Default)]
pub(super) struct PrefixTable {
    numbers: HashMap<SmolStr, usize>,
    /// For each symbol that has been met with a prefix, the number of that, and a bit for its local name.
    symbols: Vec<Option<(usize, u64)>>,
    /// For each prefix, the index of the first token of the chunk for which it may not be taken as declared.
    settled: Vec<u32>,
}

impl PrefixTable {
    fn number(&mut self, prefix: &str) -> usize {
        self.numbers.get(prefix).copied().unwrap_or_else(|| {
            self.numbers.insert(prefix.into(), self.settled.len());
            self.settled.push(0);
            self.settled.len() - 1
        })
    }

    /// The prefix of the name at `at`, and a bit that equal local names share.
    #[inline(always)]
    fn of_name(&mut self, symbol: Symbol, text: &str, at: usize) -> (usize, u64) {
        let known = self.symbols.get(symbol.index()).copied().flatten();
        known.unwrap_or_else(|| self.learn(symbol, name_at(text, at)))
    }

    #[inline(never)]
    fn learn(&mut self, symbol: Symbol, name: &str) -> (usize, u64) {
        let (prefix, local) = split_name(name);
        let sum =
            local.bytes().fold(0_u32, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
        let parts = (self.number(prefix), 1 << (sum % u64::BITS));
        if symbol != Symbol::UNLISTED {
            self.symbols.resize(self.symbols.len().max(symbol.index() + 1), None);
            self.symbols[symbol.index()] = Some(parts);
        }
        parts
    }
}

/// Checks a chunk's declarations, prefixes and entities with markup. Gives what only its ancestors
/// can settle, up to the first fault.
pub(super) fn check(
    chunk: &Chunk,
    dtd: &Arc<Dtd>,
    every_tag: bool,
    prefixes: &mut PrefixTable,
    expansions: &mut Expansions,
) -> (Vec<DeferredCheck>, ScanResult<()>) {
    if prefixes.settled.len() > 1024 {
        *prefixes = PrefixTable::default();
    }
    prefixes.settled.fill(0);
    let (scope, noted, declaring, deferred_checks) = Default::default();
    let mut checker = NamespaceChecker {
        chunk,
        dtd,
        every_tag,
        prefixes,
        declaring,
        scope,
        in_scope: 0,
        ended: 0,
        noted,
        deferred_checks,
    };
    let outcome = checker.run(expansions);
    (checker.deferred_checks, outcome)
}

struct NamespaceChecker<'a> {
    chunk: &'a Chunk,
    dtd: &'a Arc<Dtd>,
    /// Whether the DTD can make any tag qualified.
    every_tag: bool,
    prefixes: &'a mut PrefixTable,
    /// The elements that declare something and were open when last looked at. Their levels are their indexes.
    declaring: Vec<Token>,
    /// What the first `in_scope` of them declare. Few documents ever need the URIs.
    scope: PrefixScope,
    in_scope: usize,
    /// How many ancestors have ended.
    ended: usize,
    /// The conditions noted since the last ancestor ended.
    noted: HashSet<NamespaceCondition>,
    deferred_checks: Vec<DeferredCheck>,
}

impl<'a> NamespaceChecker<'a> {
    fn run(&mut self, expansions: &mut Expansions) -> ScanResult<()> {
        let (chunk, every_tag) = (self.chunk, self.every_tag);
        let mut references = chunk.markup_references(0, chunk.length).peekable();
        let has_references = references.peek().is_some();
        for (index, token) in (0..).zip(chunk.tokens()) {
            while has_references
                && let Some(at) = references.next_if(|&at| at < token.start as usize)
            {
                self.entity(index, at, expansions)?;
            }
            if (every_tag && matches!(token.kind, TokenKind::Start | TokenKind::Empty))
                || (token.qualified != Qualified::No && !self.is_settled(index, token))
            {
                self.tag(index, *token)?;
            }
        }
        references.try_for_each(|at| self.entity(chunk.token_count() as u32, at, expansions))
    }

    /// Whether the tag declares nothing, has only prefixes that need no second look, and no local name twice.
    #[inline(always)]
    fn is_settled(&mut self, index: u32, token: &Token) -> bool {
        let (prefixes, text) = (&mut *self.prefixes, self.chunk.text());
        let (prefix, _) = prefixes.of_name(token.symbol, text, token.start as usize + 1);
        let (mut is_settled, mut locals) =
            ((token.qualified == Qualified::Prefixed) & (index < prefixes.settled[prefix]), 0);
        for attribute in
            self.chunk.attributes(token).filter(|found| found.qualified == Qualified::Prefixed)
        {
            let (prefix, local) =
                prefixes.of_name(attribute.symbol, text, attribute.start as usize);
            is_settled &= (index < prefixes.settled[prefix]) & (locals & local == 0);
            locals |= local;
        }
        is_settled
    }

    /// Moves to just before the token `index`.
    fn advance(&mut self, index: u32) {
        while self.declaring.pop_if(|element| element.last < index).is_some() {}
        if self.in_scope > self.declaring.len() {
            self.in_scope = self.declaring.len();
            self.scope.leave(self.in_scope);
        }
        while self.chunk.tape.unmatched.get(self.ended).is_some_and(|&end| end < index) {
            self.ended += 1;
            self.noted.clear();
        }
    }

    #[inline(never)]
    fn tag(&mut self, index: u32, token: Token) -> ScanResult<()> {
        self.advance(index);
        let (chunk, dtd, start) = (self.chunk, self.dtd, token.start as usize);
        // The local name, prefix and offset of each prefixed attribute.
        let (mut prefixed, mut declares, mut outcome) = (Vec::new(), false, Ok(()));
        let each = |attribute: TagAttribute<'a>| {
            let at = start + attribute.start;
            if let Some(prefix) = declared_prefix(attribute.name) {
                declares = true;
                self.settle(prefix, token.last.saturating_add(1));
                if let (Ok(()), Some(message)) =
                    (&outcome, binding_error(prefix, &attribute.value()))
                {
                    outcome = ill_formed(at, message);
                }
            } else if let (prefix, local) = split_name(attribute.name)
                && !prefix.is_empty()
            {
                prefixed.push((local, prefix, at));
            }
        };
        chunk.for_each_attribute(&token, dtd, each);
        outcome?;
        self.declaring.extend(declares.then_some(token));
        let (prefix, _) = split_name(token.name(chunk.text()));
        if prefix == "xmlns" {
            return ill_formed(start + 1, "an element name may not have the prefix `xmlns`");
        }
        self.use_prefix(prefix, index, start + 1);
        prefixed.iter().for_each(|&(_, prefix, at)| self.use_prefix(prefix, index, at));
        prefixed.sort_unstable_by_key(|&(local, _, at)| (local, at));
        for same in prefixed.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
            let bindings =
                same.iter().map(|&(_, prefix, _)| PrefixBinding::Outer(prefix.into())).collect();
            self.require(NamespaceCondition::Distinct(same[0].0.into(), bindings), same[1].2);
        }
        Ok(())
    }

    /// Takes `prefix` as declared up to the token `end`, and gives the token up to which it was.
    fn settle(&mut self, prefix: &str, end: u32) -> u32 {
        let number = self.prefixes.number(prefix);
        let settled = &mut self.prefixes.settled[number];
        std::mem::replace(settled, end.max(*settled))
    }

    fn use_prefix(&mut self, prefix: &str, index: u32, at: usize) {
        if prefix.is_empty() || prefix == "xml" {
            self.settle(prefix, u32::MAX);
        } else if self.settle(prefix, 0) <= index {
            // No element of the chunk declares it here, so an ancestor must, until the next of them ends.
            let end = self.chunk.tape.unmatched.get(self.ended).copied().unwrap_or(u32::MAX);
            self.settle(prefix, end);
            self.note(NamespaceCondition::Declared(prefix.into()), at);
        }
    }

    fn entity(&mut self, index: u32, at: usize, expansions: &mut Expansions) -> ScanResult<()> {
        self.advance(index);
        let expansion =
            expansions.of_reference(self.dtd, self.chunk.text(), at).map_err(Box::new)?;
        for deferred_check in &expansion.tape.deferred_checks {
            self.require(deferred_check.condition.clone(), at);
        }
        Ok(())
    }

    /// Notes what is left of `condition` once the chunk's own declarations are applied.
    fn require(&mut self, mut condition: NamespaceCondition, at: usize) {
        for (level, element) in self.declaring.iter().enumerate().skip(self.in_scope) {
            let tag = element.tag(self.chunk.text());
            tag.for_each_declaration(self.dtd, |prefix, uri| self.scope.bind(level, prefix, uri));
        }
        self.in_scope = self.declaring.len();
        match &mut condition {
            NamespaceCondition::Declared(prefix) if self.scope.uri(prefix).is_some() => return,
            NamespaceCondition::Declared(_) => {}
            NamespaceCondition::Distinct(_, bindings) => {
                for binding in bindings {
                    if let PrefixBinding::Outer(prefix) = binding
                        && let Some(uri) = self.scope.uri(prefix)
                    {
                        *binding = PrefixBinding::Uri(uri.clone());
                    }
                }
            }
        }
        self.note(condition, at);
    }

    fn note(&mut self, condition: NamespaceCondition, at: usize) {
        if self.noted.insert(condition.clone()) {
            let check = DeferredCheck { at: at as u32, ended: self.ended, condition };
            self.deferred_checks.push(check);
        }
    }
}

/// Why `prefix` may not be bound to `uri`, if it may not.
fn binding_error(prefix: &str, uri: &str) -> Option<String> {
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
