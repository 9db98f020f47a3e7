//! From a name as it is written to its namespace, its class and its number in the tree.

use foldhash::HashMap;
use smol_str::SmolStr;

use super::automaton::{Automaton, Class};
use super::path_table::PathKind;
use super::sieve::Sieve;
use crate::dtd::Dtd;
use crate::scan::{Symbol, split_name};
use crate::{NameId, QName, TreeBuilder, XML_NAMESPACE};

/// Whether a name without a prefix is in the default namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Element,
    Attribute,
}

impl From<Role> for PathKind {
    fn from(role: Role) -> Self {
        match role {
            Role::Element => Self::Element,
            Role::Attribute => Self::Attribute,
        }
    }
}

/// A written name in one role.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Word(u32);

/// What a written name meant when it was last seen.
#[derive(Debug)]
struct Meaning {
    prefix: u32,
    uri: u32,
    class: Class,
    name: QName,
    /// The tree, by its serial number, in which the name is entered.
    entered: Option<(u64, NameId)>,
    /// Whether the DTD has rules for the attributes of such an element, once that is known.
    is_ruled: Option<bool>,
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

/// The prefix of an attribute that has none. No declaration can bind it.
const NO_PREFIX: &str = ":";

/// The names that one thread has met, and the namespaces in scope.
#[derive(Debug)]
pub(super) struct Names {
    pub sieve: Sieve,
    /// For each symbol that has a number, its words, in front of `words`.
    by_symbol: Vec<[Option<Word>; 2]>,
    words: [HashMap<SmolStr, Word>; 2],
    meanings: Vec<Meaning>,
    prefixes: Numbering,
    uris: Numbering,
    /// The URI of each prefix.
    bound: Vec<u32>,
    /// The depth, the prefix and the earlier URI of each binding in scope.
    undo: Vec<(usize, u32, u32)>,
    tree: u64,
    /// The names that were met for the first time, or in another namespace than before.
    pub new: Vec<(PathKind, QName)>,
}

impl Names {
    pub fn new(sieve: Sieve) -> Self {
        let (by_symbol, words, prefixes, uris) = Default::default();
        let mut names = Self {
            sieve,
            by_symbol,
            words,
            meanings: vec![],
            prefixes,
            uris,
            bound: vec![],
            undo: vec![],
            tree: 0,
            new: vec![],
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
        self.new.clear();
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

    /// The name that is written so, in the present scope.
    #[inline(always)]
    pub fn look_up<'a>(
        &mut self,
        symbol: Symbol,
        written: impl FnOnce() -> &'a str,
        role: Role,
        automaton: &mut Automaton,
    ) -> (Word, Class) {
        let known = self.by_symbol.get(symbol.index()).and_then(|words| words[role as usize]);
        let word = known.unwrap_or_else(|| self.word(symbol, written(), role, automaton));
        let meaning = &self.meanings[word.0 as usize];
        if self.bound[meaning.prefix as usize] == meaning.uri {
            return (word, meaning.class);
        }
        (word, self.rebind(word, role, automaton))
    }

    /// The number of the name in the tree that is being built.
    #[inline]
    pub fn enter(&mut self, word: Word, builder: &mut TreeBuilder) -> NameId {
        let meaning = &mut self.meanings[word.0 as usize];
        match meaning.entered {
            Some((tree, id)) if tree == self.tree => id,
            _ => meaning.entered.insert((self.tree, builder.enter(meaning.name.clone()))).1,
        }
    }

    /// Whether `dtd` has rules for the attributes of this element.
    #[inline]
    pub fn is_ruled(&mut self, word: Word, dtd: &Dtd) -> bool {
        dtd.has_attribute_rules() && {
            let Meaning { name, is_ruled, .. } = &mut self.meanings[word.0 as usize];
            *is_ruled.get_or_insert_with(|| dtd.attributes(name.lexical().as_bytes()).is_some())
        }
    }

    /// Forgets what [`is_ruled`](Self::is_ruled) has found out.
    pub fn forget_rules(&mut self) {
        self.meanings.iter_mut().for_each(|meaning| meaning.is_ruled = None);
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        let id = self.prefixes.id(prefix);
        self.bound.resize(self.prefixes.strings.len(), 0);
        id
    }

    #[inline(never)]
    fn word(
        &mut self,
        symbol: Symbol,
        written: &str,
        role: Role,
        automaton: &mut Automaton,
    ) -> Word {
        let word = self.words[role as usize].get(written).copied().unwrap_or_else(|| {
            let (prefix, local) = split_name(written);
            let prefix_id = self.prefix(if prefix.is_empty() && role == Role::Attribute {
                NO_PREFIX
            } else {
                prefix
            });
            let meaning = self.meaning(prefix_id, prefix, local, automaton);
            self.new.push((role.into(), meaning.name.clone()));
            self.meanings.push(meaning);
            *self.words[role as usize]
                .entry(written.into())
                .or_insert(Word(self.meanings.len() as u32 - 1))
        });
        if symbol != Symbol::UNLISTED {
            self.by_symbol.resize(self.by_symbol.len().max(symbol.index() + 1), [None; 2]);
            self.by_symbol[symbol.index()][role as usize] = Some(word);
            self.sieve.learn(symbol, split_name(written).1);
        }
        word
    }

    #[cold]
    fn rebind(&mut self, word: Word, role: Role, automaton: &mut Automaton) -> Class {
        let old = &self.meanings[word.0 as usize];
        let meaning = self.meaning(old.prefix, old.name.prefix(), old.name.local(), automaton);
        // A document may switch a prefix back and forth in every record.
        if !self.new.iter().rev().take(8).any(|(_, name)| *name == meaning.name) {
            self.new.push((role.into(), meaning.name.clone()));
        }
        self.meanings[word.0 as usize] = meaning;
        self.meanings[word.0 as usize].class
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
        Meaning {
            prefix: prefix_id,
            uri,
            class: automaton.class(&name),
            name,
            entered: None,
            is_ruled: None,
        }
    }
}
