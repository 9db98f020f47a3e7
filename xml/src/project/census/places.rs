//! Leads from an element and the name of a child, as it is written, to the child's path.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use smol_str::SmolStr;

use super::tally::Tallies;
use crate::dtd::Dtd;
use crate::project::{PathKind, PathTable};
use crate::scan::{Symbol, split_name};
use crate::{QName, XML_NAMESPACE, lock};

/// The number of a scope of namespaces, that of a path, and 16 bits of room for a kind and a symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place(u64);

impl Place {
    fn new(scope: usize, path: u32) -> Self {
        const { assert!(PathTable::MOST_PATHS < 1 << 16 && Symbol::COUNT == 1 << 14) };
        Self((scope as u64) << 32 | u64::from(path) << 16)
    }

    #[inline(always)]
    pub fn path(self) -> u32 {
        self.0 as u32 >> 16
    }

    fn scope(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// Where a step leads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    pub place: Place,
    /// Whether it is to an element for whose attributes the DTD has rules.
    pub is_ruled: bool,
}

/// A node to which a step is taken.
#[derive(Clone, Copy)]
pub(super) struct Sighted<'a> {
    pub kind: PathKind,
    pub symbol: Symbol,
    pub written: &'a str,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    /// A place with a kind and a symbol that has a number.
    key: u64,
    place: Place,
}

impl Slot {
    const FREE: Self = Self { key: u64::MAX, place: Place(0) };
}

const SLOTS: usize = 1 << 13;

/// One more binding than the scope around it.
#[derive(Debug, Default)]
struct Scope {
    outer: usize,
    prefix: SmolStr,
    uri: SmolStr,
    /// The scopes that were made inside it.
    inner: Vec<usize>,
    is_met: bool,
}

#[derive(Debug)]
pub(super) struct Places {
    table: Arc<Mutex<PathTable>>,
    dtd: Arc<Dtd>,
    slots: Box<[Slot; SLOTS]>,
    /// All steps that have been taken, by the key without a symbol.
    steps: HashMap<u64, HashMap<SmolStr, Step>>,
    scopes: Vec<Scope>,
    /// The scopes that the stretch has entered, in order.
    met: Vec<usize>,
    /// Whether every node of the stretch has its path.
    pub is_complete: bool,
}

impl Places {
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        Self {
            table,
            dtd,
            slots: Box::new([Slot::FREE; SLOTS]),
            steps: HashMap::default(),
            scopes: vec![Scope::default()],
            met: Vec::new(),
            is_complete: true,
        }
    }

    pub fn fills(&self, table: &Arc<Mutex<PathTable>>) -> bool {
        Arc::ptr_eq(table, &self.table)
    }

    pub fn start_stretch(&mut self) {
        if self.scopes.len() > SLOTS || self.steps.len() > 4 * PathTable::MOST_PATHS {
            *self = Self::new(Arc::clone(&self.table), Arc::clone(&self.dtd));
        }
        self.is_complete = true;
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

    /// The place with one more binding.
    pub fn declare(&mut self, from: Place, prefix: &str, uri: &str) -> Place {
        // To miss an equal scope only costs a number, and records repeat the same few declarations.
        const LOOKED_AT: usize = 16;
        let (outer, new) = (from.scope(), self.scopes.len());
        let is_equal =
            |&&inner: &&usize| self.scopes[inner].prefix == prefix && self.scopes[inner].uri == uri;
        let scope = self.scopes[outer]
            .inner
            .iter()
            .rev()
            .take(LOOKED_AT)
            .find(is_equal)
            .copied()
            .unwrap_or(new);
        if scope == new {
            self.scopes.push(Scope {
                outer,
                prefix: prefix.into(),
                uri: uri.into(),
                ..Scope::default()
            });
            self.scopes[outer].inner.push(new);
        }
        if !std::mem::replace(&mut self.scopes[scope].is_met, true) {
            self.met.push(scope);
        }
        Place::new(scope, from.path())
    }

    /// Where the step to the node with this symbol leads, if it has been taken and needs no DTD.
    #[inline(always)]
    pub fn recall(&self, from: Place, kind: PathKind, symbol: Symbol) -> Option<Place> {
        let (key, index) = key(from, kind, symbol);
        let mut slot = &self.slots[index];
        if slot.key != key {
            std::hint::cold_path();
            slot = Some(&self.slots[index ^ 1]).filter(|slot| slot.key == key)?;
        }
        Some(slot.place)
    }

    /// The step to a node in the place `from`. A new path gets its lines in `tallies`.
    pub fn step(&mut self, from: Place, node: Sighted<'_>, tallies: &mut Tallies) -> Step {
        let step = self.find(from, node, tallies);
        if node.symbol != Symbol::UNLISTED && !step.is_ruled && self.is_complete {
            let (key, index) = key(from, node.kind, node.symbol);
            let is_taken = ![key, Slot::FREE.key].contains(&self.slots[index].key);
            self.slots[index ^ usize::from(is_taken)] = Slot { key, place: step.place };
        }
        step
    }

    fn find(
        &mut self,
        from: Place,
        Sighted { kind, written, offset, .. }: Sighted<'_>,
        tallies: &mut Tallies,
    ) -> Step {
        let key = from.0 | kind as u64;
        if let Some(&known) = self.steps.get(&key).and_then(|names| names.get(written)) {
            return known;
        }
        let (prefix, local) = split_name(written);
        let uri = match prefix {
            "xml" => XML_NAMESPACE,
            "" if kind != PathKind::Element => "",
            _ => self.uri(from.scope(), prefix),
        };
        let name = QName::new(prefix, uri, local);
        let Some(path) =
            self.is_complete.then(|| lock(&self.table).enter(from.path(), kind, name)).flatten()
        else {
            self.is_complete = false;
            return Step::default();
        };
        tallies.enter(path, (kind == PathKind::Element).then_some(from.path()), offset, prefix);
        let is_ruled =
            kind == PathKind::Element && self.dtd.attributes(written.as_bytes()).is_some();
        let step = Step { place: Place::new(from.scope(), path), is_ruled };
        *self.steps.entry(key).or_default().entry(written.into()).or_insert(step)
    }

    fn uri(&self, scope: usize, prefix: &str) -> &str {
        let outward = std::iter::successors(Some(scope), |&scope| Some(self.scopes[scope].outer));
        let mut scopes = outward.take_while(|&scope| scope != 0).map(|scope| &self.scopes[scope]);
        scopes.find(|scope| scope.prefix == prefix).map_or("", |scope| &scope.uri)
    }
}

/// The key of a step, and its first slot.
#[inline(always)]
fn key(from: Place, kind: PathKind, symbol: Symbol) -> (u64, usize) {
    let key = from.0 | (kind as u64) << 14 | u64::from(symbol.number());
    (key, (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - SLOTS.ilog2())) as usize)
}
