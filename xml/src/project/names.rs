//! From a name as it is written to its namespace, its class and its number in the tree.

use foldhash::HashMap;
use smol_str::SmolStr;

use super::automaton::{Automaton, Class};
use crate::scan::split_name;
use crate::{NameId, QName, TreeBuilder, XML_NAMESPACE};

/// Whether a name without a prefix is in the default namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Element,
    Attribute,
}

/// A written name.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symbol(u32);

/// What a written name meant when it was last seen.
#[derive(Debug)]
struct Meaning {
    prefix: u32,
    uri: u32,
    class: Class,
    name: QName,
    /// The tree, by its serial number, in which the name is entered.
    entered: Option<(u64, NameId)>,
}

/// Numbers strings, so that a binding is compared as one integer.
#[derive(Debug, Default)]
struct Numbering {
    ids: HashMap<SmolStr, u32>,
    strings: Vec<SmolStr>,
}

impl Numbering {
    fn id(&mut self, text: &str) -> u32 {
        self.ids.get(text).copied().unwrap_or_else(|| {
            self.ids.insert(text.into(), self.strings.len() as u32);
            self.strings.push(text.into());
            self.strings.len() as u32 - 1
        })
    }
}

const CACHE_SIZE: usize = 1024;
/// The prefix of an attribute that has none. No declaration can bind it.
const NO_PREFIX: &str = ":";

/// The names that one thread has met, and the namespaces in scope.
#[derive(Debug)]
pub(super) struct Names {
    /// Short names by their bytes, in front of `symbols`.
    cache: Box<[(u128, Symbol); CACHE_SIZE]>,
    symbols: [HashMap<SmolStr, Symbol>; 2],
    meanings: Vec<Meaning>,
    prefixes: Numbering,
    uris: Numbering,
    /// The URI of each prefix.
    bound: Vec<u32>,
    /// The depth, the prefix and the earlier URI of each binding in scope.
    undo: Vec<(usize, u32, u32)>,
    tree: u64,
}

impl Names {
    pub fn new() -> Self {
        let (symbols, prefixes, uris) = Default::default();
        let cache = Box::new([Default::default(); CACHE_SIZE]);
        let mut names = Self {
            cache,
            symbols,
            meanings: vec![],
            prefixes,
            uris,
            bound: vec![],
            undo: vec![],
            tree: 0,
        };
        names.uris.id("");
        names.bind(0, "xml", XML_NAMESPACE);
        names
    }

    /// How many strings are remembered.
    pub fn len(&self) -> usize {
        self.meanings.len() + self.uris.strings.len() + self.prefixes.strings.len()
    }

    pub fn start_tree(&mut self) {
        self.tree += 1;
        self.leave(1);
    }

    pub fn bind(&mut self, depth: usize, prefix: &str, uri: &str) {
        let (prefix, uri) = (self.prefix(prefix), self.uris.id(uri));
        self.undo.push((depth, prefix, std::mem::replace(&mut self.bound[prefix as usize], uri)));
    }

    /// Takes back the bindings made at `depth` or deeper.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while let Some((_, prefix, uri)) = self.undo.pop_if(|(made, ..)| *made >= depth) {
            self.bound[prefix as usize] = uri;
        }
    }

    /// The name of `length` bytes at `start` in `text`, in the present scope.
    #[inline(always)]
    pub fn look_up(
        &mut self,
        text: &str,
        start: usize,
        length: usize,
        role: Role,
        automaton: &mut Automaton,
    ) -> (Symbol, Class) {
        let symbol = match text.as_bytes().get(start..).and_then(<[u8]>::first_chunk) {
            Some(&bytes) if length < 16 => {
                let key =
                    u128::from_le_bytes(bytes) & ((1 << (8 * length)) - 1) | (role as u128) << 120;
                let slot = ((key as u64 ^ (key >> 64) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
                    >> 54) as usize
                    % CACHE_SIZE;
                if self.cache[slot].0 != key {
                    self.cache[slot] =
                        (key, self.symbol(&text[start..start + length], role, automaton));
                }
                self.cache[slot].1
            }
            _ => self.symbol(&text[start..start + length], role, automaton),
        };
        let meaning = &self.meanings[symbol.0 as usize];
        if self.bound[meaning.prefix as usize] != meaning.uri {
            self.rebind(symbol, automaton);
        }
        (symbol, self.meanings[symbol.0 as usize].class)
    }

    /// The number of the name in the tree that is being built.
    #[inline]
    pub fn enter(&mut self, symbol: Symbol, builder: &mut TreeBuilder) -> NameId {
        let meaning = &mut self.meanings[symbol.0 as usize];
        match meaning.entered {
            Some((tree, id)) if tree == self.tree => id,
            _ => meaning.entered.insert((self.tree, builder.enter(meaning.name.clone()))).1,
        }
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        let id = self.prefixes.id(prefix);
        self.bound.resize(self.prefixes.strings.len(), 0);
        id
    }

    #[inline(never)]
    fn symbol(&mut self, written: &str, role: Role, automaton: &mut Automaton) -> Symbol {
        if let Some(&known) = self.symbols[role as usize].get(written) {
            return known;
        }
        let (prefix, local) = split_name(written);
        let prefix_id = self.prefix(if prefix.is_empty() && role == Role::Attribute {
            NO_PREFIX
        } else {
            prefix
        });
        let symbol = Symbol(self.meanings.len() as u32);
        self.meanings.push(self.meaning(prefix_id, prefix, local, automaton));
        self.symbols[role as usize].insert(written.into(), symbol);
        symbol
    }

    #[cold]
    fn rebind(&mut self, symbol: Symbol, automaton: &mut Automaton) {
        let old = &self.meanings[symbol.0 as usize];
        self.meanings[symbol.0 as usize] =
            self.meaning(old.prefix, old.name.prefix(), old.name.local(), automaton);
    }

    fn meaning(
        &self,
        prefix_id: u32,
        prefix: &str,
        local: &str,
        automaton: &mut Automaton,
    ) -> Meaning {
        let uri = self.bound[prefix_id as usize];
        let name = QName::new(prefix, &self.uris.strings[uri as usize], local);
        Meaning { prefix: prefix_id, uri, class: automaton.class(&name), name, entered: None }
    }
}
