//! Leads from an element and the name of a child, as it is written, to the child's path.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use smol_str::SmolStr;

use crate::dtd::Dtd;
use crate::project::{PathTable, StepKind};
use crate::scan::{
    Chunk, OpenElement, PrefixScope, Qualified, StartTag, Symbol, Token, TokenKind,
    declared_prefix, split_name,
};
use crate::{QName, XML_NAMESPACE, lock};

/// The number of a scope of namespaces and that of a path, in 16 bits each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct ScopedPath(u32);

impl ScopedPath {
    pub const DOCUMENT: Self = Self(PathTable::DOCUMENT);

    fn new(scope: usize, path: u32) -> Self {
        const { assert!(PathTable::MOST_PATHS < 1 << 16 && Symbol::COUNT == 1 << 14) };
        Self((scope as u32) << 16 | path)
    }

    #[inline(always)]
    pub fn path(self) -> u32 {
        self.0 & 0xFFFF
    }

    fn scope(self) -> usize {
        (self.0 >> 16) as usize
    }
}

/// What keeps something for each path.
pub(super) trait PathListener {
    /// Makes room for a path that has a node at `offset`. That of elements comes with its parent, which is entered.
    fn enter(&mut self, path: u32, parent: Option<u32>, offset: u64, prefix: &str);
}

/// Where a step leads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Transition {
    pub scoped: ScopedPath,
    /// Whether it is to an element for whose attributes the DTD has rules.
    pub has_dtd_rules: bool,
}

/// A node to which a step is taken.
#[derive(Clone, Copy)]
pub(super) struct WrittenNode<'a> {
    pub kind: StepKind,
    pub symbol: Symbol,
    pub written: &'a str,
    pub offset: u64,
}

impl<'a> WrittenNode<'a> {
    /// One whose symbol is not at hand.
    pub fn unlisted(kind: StepKind, written: &'a str, offset: u64) -> Self {
        Self { kind, symbol: Symbol::UNLISTED, written, offset }
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
struct CachedTransition {
    from: ScopedPath,
    /// A kind, and a symbol that has a number.
    step: u16,
    scoped: ScopedPath,
}

impl CachedTransition {
    const FREE: Self = Self { from: ScopedPath(u32::MAX), step: 0, scoped: ScopedPath::DOCUMENT };

    #[inline(always)]
    fn is_for(&self, from: ScopedPath, step: u16) -> bool {
        self.from == from && self.step == step
    }
}

const SLOTS: usize = 1 << 13;

/// The steps that have been taken lately, and that need no DTD.
#[derive(Debug)]
pub(super) struct TransitionCache([CachedTransition; SLOTS]);

impl TransitionCache {
    /// Where the step to the node with this symbol leads.
    #[inline(always)]
    pub fn get(&self, from: ScopedPath, kind: StepKind, symbol: Symbol) -> Option<ScopedPath> {
        let (step, index) = first_slot(from, kind, symbol);
        let mut slot = &self.0[index];
        if !slot.is_for(from, step) {
            std::hint::cold_path();
            slot = Some(&self.0[index ^ (SLOTS / 2)]).filter(|slot| slot.is_for(from, step))?;
        }
        Some(slot.scoped)
    }

    fn insert(&mut self, from: ScopedPath, node: WrittenNode<'_>, scoped: ScopedPath) {
        let (step, index) = first_slot(from, node.kind, node.symbol);
        let is_open =
            self.0[index].is_for(from, step) || self.0[index].from == CachedTransition::FREE.from;
        self.0[if is_open { index } else { index ^ (SLOTS / 2) }] =
            CachedTransition { from, step, scoped };
    }
}

/// One more binding than the scope around it.
#[derive(Debug, Default)]
struct NamespaceScope {
    outer: usize,
    /// The number of bindings around it.
    level: usize,
    prefix: SmolStr,
    uri: SmolStr,
    /// The scopes that were made inside it.
    inner: Vec<usize>,
    is_met: bool,
}

#[derive(Debug)]
pub(super) struct PathResolver {
    table: Arc<Mutex<PathTable>>,
    dtd: Arc<Dtd>,
    pub transitions: Box<TransitionCache>,
    /// All steps that have been taken.
    steps: HashMap<(ScopedPath, StepKind), HashMap<SmolStr, Transition>>,
    step_count: usize,
    scopes: Vec<NamespaceScope>,
    /// The scope in which a prefix was last looked up and those around it, by level, and their bindings.
    entered: Vec<usize>,
    bindings: PrefixScope,
    /// The scopes that the part has entered, in order.
    met: Vec<usize>,
    /// Whether every node of the part has its path.
    pub is_complete: bool,
}

impl PathResolver {
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        Self {
            table,
            dtd,
            transitions: Box::new(TransitionCache([CachedTransition::FREE; SLOTS])),
            steps: HashMap::default(),
            scopes: vec![NamespaceScope::default()],
            step_count: 0,
            entered: Vec::new(),
            bindings: PrefixScope::default(),
            met: Vec::new(),
            is_complete: true,
        }
    }

    pub fn uses_table(&self, table: &Arc<Mutex<PathTable>>) -> bool {
        Arc::ptr_eq(table, &self.table)
    }

    /// Tells whether the scoped paths that it has given so far have lost their meaning.
    pub fn start_part(&mut self) -> bool {
        let is_full = self.scopes.len() > SLOTS || self.step_count > 4 * PathTable::MOST_PATHS;
        if is_full {
            *self = Self::new(Arc::clone(&self.table), Arc::clone(&self.dtd));
        }
        self.is_complete = true;
        is_full
    }

    /// The prefixes and URIs that have been declared since the last call.
    pub fn take_namespaces(&mut self) -> Vec<(SmolStr, SmolStr)> {
        let take = |scope: usize| {
            let scope = &mut self.scopes[scope];
            scope.is_met = false;
            (scope.prefix.clone(), scope.uri.clone())
        };
        self.met.drain(..).map(take).collect()
    }

    /// The scoped path with one more binding.
    fn declare(&mut self, from: ScopedPath, prefix: &str, uri: &str) -> ScopedPath {
        // To miss an equal scope only costs a number, and records repeat the same few declarations.
        const LOOKED_AT: usize = 16;
        let (outer, new) = (from.scope(), self.scopes.len());
        let is_equal =
            |&&inner: &&usize| self.scopes[inner].prefix == prefix && self.scopes[inner].uri == uri;
        let mut latest = self.scopes[outer].inner.iter().rev().take(LOOKED_AT);
        let scope = latest.find(is_equal).copied().unwrap_or(new);
        if scope > u16::MAX.into() {
            self.is_complete = false;
            return from;
        }
        if scope == new {
            let (prefix, uri) = (prefix.into(), uri.into());
            let level = if outer == 0 { 0 } else { self.scopes[outer].level + 1 };
            self.scopes.push(NamespaceScope { outer, level, prefix, uri, ..Default::default() });
            self.scopes[outer].inner.push(new);
        }
        if !std::mem::replace(&mut self.scopes[scope].is_met, true) {
            self.met.push(scope);
        }
        ScopedPath::new(scope, from.path())
    }

    /// The step to an element that is open where a part starts.
    pub fn step_to_ancestor(
        &mut self,
        mut from: ScopedPath,
        OpenElement { tag, offset, .. }: &OpenElement,
        listener: &mut impl PathListener,
    ) -> ScopedPath {
        let (tag, dtd) = (StartTag::at_start_of(tag), Arc::clone(&self.dtd));
        tag.for_each_declaration(&dtd, |prefix, uri| from = self.declare(from, prefix, uri));
        let element = WrittenNode::unlisted(StepKind::Element, tag.name(), *offset);
        self.step(from, element, listener).scoped
    }

    /// The step to the element, comment or instruction that starts with `token`.
    pub fn step_to_token(
        &mut self,
        mut from: ScopedPath,
        chunk: &Chunk,
        token: &Token,
        listener: &mut impl PathListener,
    ) -> Transition {
        let (kind, written) = match token.kind {
            TokenKind::Comment => (StepKind::Comment, ""),
            TokenKind::Instruction => (StepKind::Instruction, ""),
            _ => (StepKind::Element, token.name(chunk.text())),
        };
        if kind == StepKind::Element
            && (token.qualified == Qualified::Declaring || self.dtd.has_attribute_rules())
        {
            chunk.for_each_attribute(token, &Arc::clone(&self.dtd), |attribute| {
                if let Some(prefix) = declared_prefix(attribute.name) {
                    from = self.declare(from, prefix, &attribute.value());
                }
            });
        }
        let offset = chunk.start() + u64::from(token.start);
        self.step(from, WrittenNode { kind, symbol: token.symbol, written, offset }, listener)
    }

    /// The step to a node in the scoped path `from`. `listener` learns of a new path.
    pub fn step(
        &mut self,
        from: ScopedPath,
        node: WrittenNode<'_>,
        listener: &mut impl PathListener,
    ) -> Transition {
        let step = self.find(from, node, listener);
        if node.symbol != Symbol::UNLISTED && !step.has_dtd_rules && self.is_complete {
            self.transitions.insert(from, node, step.scoped);
        }
        step
    }

    fn find(
        &mut self,
        from: ScopedPath,
        WrittenNode { kind, written, offset, .. }: WrittenNode<'_>,
        listener: &mut impl PathListener,
    ) -> Transition {
        let key = (from, kind);
        if let Some(&known) = self.steps.get(&key).and_then(|names| names.get(written)) {
            return known;
        }
        let (prefix, local) = split_name(written);
        let uri = match prefix {
            "xml" => XML_NAMESPACE,
            "" if kind != StepKind::Element => "",
            _ => self.uri(from.scope(), prefix),
        };
        let name = QName::new(prefix, uri, local);
        let Some(path) =
            self.is_complete.then(|| lock(&self.table).enter(from.path(), kind, name)).flatten()
        else {
            self.is_complete = false;
            return Transition::default();
        };
        listener.enter(path, (kind == StepKind::Element).then_some(from.path()), offset, prefix);
        let has_dtd_rules =
            kind == StepKind::Element && self.dtd.attributes(written.as_bytes()).is_some();
        let step = Transition { scoped: ScopedPath::new(from.scope(), path), has_dtd_rules };
        self.step_count += 1;
        *self.steps.entry(key).or_default().entry(written.into()).or_insert(step)
    }

    /// Goes from the scope of the last call to this one, so a walk in document order pays once for each declaration.
    fn uri(&mut self, mut scope: usize, prefix: &str) -> &str {
        let mut to_enter = Vec::new();
        while scope != 0 && self.entered.get(self.scopes[scope].level) != Some(&scope) {
            to_enter.push(scope);
            scope = self.scopes[scope].outer;
        }
        let kept = if scope == 0 { 0 } else { self.scopes[scope].level + 1 };
        self.entered.truncate(kept);
        self.bindings.leave(kept);
        for scope in to_enter.into_iter().rev() {
            let NamespaceScope { level, prefix, uri, .. } = &self.scopes[scope];
            self.bindings.bind(*level, prefix, uri);
            self.entered.push(scope);
        }
        self.bindings.uri(prefix).map_or("", SmolStr::as_str)
    }
}

/// The kind and the symbol as one number, and the first slot of the step. Those from one place lie near each other.
#[inline(always)]
fn first_slot(from: ScopedPath, kind: StepKind, symbol: Symbol) -> (u16, usize) {
    let row = from.0.wrapping_mul(0x9E37_79B9) >> (u32::BITS - SLOTS.ilog2());
    ((kind as u16) << 14 | symbol.number(), (row + u32::from(symbol.number())) as usize % SLOTS)
}
