//! Leads from an element and the name of a child, as it is written, to the child's path.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use smol_str::SmolStr;

use super::tally::Tallies;
use crate::dtd::Dtd;
use crate::project::{PathKind, PathTable};
use crate::scan::{Symbol, split_name};
use crate::{QName, XML_NAMESPACE, lock};

/// The number of a scope of namespaces and that of a path, in 16 bits each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Place(u32);

impl Place {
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
#[repr(align(16))]
struct Slot {
    from: Place,
    /// A kind, and a symbol that has a number.
    step: u16,
    place: Place,
}

impl Slot {
    const FREE: Self = Self { from: Place(u32::MAX), step: 0, place: Place::DOCUMENT };

    #[inline(always)]
    fn is_for(&self, from: Place, step: u16) -> bool {
        self.from == from && self.step == step
    }
}

const SLOTS: usize = 1 << 13;

/// The steps that have been taken lately, and that need no DTD.
#[derive(Debug)]
pub(super) struct Slots([Slot; SLOTS]);

impl Slots {
    /// Where the step to the node with this symbol leads.
    #[inline(always)]
    pub fn recall(&self, from: Place, kind: PathKind, symbol: Symbol) -> Option<Place> {
        let (step, index) = home(from, kind, symbol);
        let mut slot = &self.0[index];
        if !slot.is_for(from, step) {
            std::hint::cold_path();
            slot = Some(&self.0[index ^ (SLOTS / 2)]).filter(|slot| slot.is_for(from, step))?;
        }
        Some(slot.place)
    }

    fn remember(&mut self, from: Place, node: Sighted<'_>, place: Place) {
        let (step, index) = home(from, node.kind, node.symbol);
        let is_open = self.0[index].is_for(from, step) || self.0[index].from == Slot::FREE.from;
        self.0[if is_open { index } else { index ^ (SLOTS / 2) }] = Slot { from, step, place };
    }
}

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
    pub slots: Box<Slots>,
    /// All steps that have been taken.
    steps: HashMap<(Place, PathKind), HashMap<SmolStr, Step>>,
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
            slots: Box::new(Slots([Slot::FREE; SLOTS])),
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
        if scope > u16::MAX.into() {
            self.is_complete = false;
            return from;
        }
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

    /// The step to a node in the place `from`. A new path gets its lines in `tallies`.
    pub fn step(&mut self, from: Place, node: Sighted<'_>, tallies: &mut Tallies) -> Step {
        let step = self.find(from, node, tallies);
        if node.symbol != Symbol::UNLISTED && !step.is_ruled && self.is_complete {
            self.slots.remember(from, node, step.place);
        }
        step
    }

    fn find(
        &mut self,
        from: Place,
        Sighted { kind, written, offset, .. }: Sighted<'_>,
        tallies: &mut Tallies,
    ) -> Step {
        let key = (from, kind);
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

/// The kind and the symbol as one number, and the first slot of the step. Those from one place lie near each other.
#[inline(always)]
fn home(from: Place, kind: PathKind, symbol: Symbol) -> (u16, usize) {
    let row = from.0.wrapping_mul(0x9E37_79B9) >> (u32::BITS - SLOTS.ilog2());
    ((kind as u16) << 14 | symbol.number(), (row + u32::from(symbol.number())) as usize % SLOTS)
}
