//! From a name as it is written to its namespace, its class and its number in the tree.

use foldhash::HashMap;
use smol_str::SmolStr;

use super::automaton::{Automaton, NameClass};
use super::name_filter::NameFilter;
use super::path_table::StepKind;
use crate::dtd::Dtd;
use crate::scan::{Symbol, split_name};
use crate::{NameId, QName, TreeBuilder, XML_NAMESPACE};

/// Whether a name without a prefix is in the default namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NameRole {
    Element,
    Attribute,
}

impl From<NameRole> for StepKind {
    fn from(role: NameRole) -> Self {
        match role {
            NameRole::Element => Self::Element,
            NameRole::Attribute => Self::Attribute,
        }
    }
}

/// A written name in one role.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WrittenNameId(u32);

/// What a written name meant when it was last seen.
#[derive(Debug)]
struct ResolvedName {
    prefix: u32,
    uri: u32,
    class: NameClass,
    name: QName,
    /// The tree, by its serial number, in which the name is entered.
    entered: Option<(u64, NameId)>,
    /// Whether the DTD has rules for the attributes of such an element, once that is known.
    has_dtd_rules: Option<bool>,
}

/// Numbers strings, so that a binding is compared as one integer.
#[derive(Debug, Default)]
struct StringInterner {
    ids: HashMap<SmolStr, u32>,
    strings: Vec<SmolStr>,
}

impl StringInterner {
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
pub(super) struct NameResolver {
    pub name_filter: NameFilter,
    /// For each symbol that has a number, its written names, as a cache of `written_ids`.
    by_symbol: Vec<[Option<WrittenNameId>; 2]>,
    written_ids: [HashMap<SmolStr, WrittenNameId>; 2],
    resolved_names: Vec<ResolvedName>,
    prefixes: StringInterner,
    uris: StringInterner,
    /// The URI of each prefix.
    bound: Vec<u32>,
    /// The depth, the prefix and the earlier URI of each binding in scope.
    undo: Vec<(usize, u32, u32)>,
    tree: u64,
    /// The names that were met for the first time, or in another namespace than before.
    pub new: Vec<(StepKind, QName)>,
}

impl NameResolver {
    pub fn new(name_filter: NameFilter) -> Self {
        let (by_symbol, written_ids, prefixes, uris) = Default::default();
        let mut names = Self {
            name_filter,
            by_symbol,
            written_ids,
            resolved_names: vec![],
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
        self.resolved_names.len() + self.uris.strings.len() + self.prefixes.strings.len()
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
        role: NameRole,
        automaton: &mut Automaton,
    ) -> (WrittenNameId, NameClass) {
        let known =
            self.by_symbol.get(symbol.index()).and_then(|written_ids| written_ids[role as usize]);
        let written_id =
            known.unwrap_or_else(|| self.written_id(symbol, written(), role, automaton));
        let resolved = &self.resolved_names[written_id.0 as usize];
        if self.bound[resolved.prefix as usize] == resolved.uri {
            return (written_id, resolved.class);
        }
        (written_id, self.rebind(written_id, role, automaton))
    }

    /// The number of the name in the tree that is being built.
    #[inline]
    pub fn enter(&mut self, written_id: WrittenNameId, builder: &mut TreeBuilder) -> NameId {
        let resolved = &mut self.resolved_names[written_id.0 as usize];
        match resolved.entered {
            Some((tree, id)) if tree == self.tree => id,
            _ => resolved.entered.insert((self.tree, builder.enter(resolved.name.clone()))).1,
        }
    }

    /// Whether `dtd` has rules for the attributes of this element.
    #[inline]
    pub fn has_dtd_rules(&mut self, written_id: WrittenNameId, dtd: &Dtd) -> bool {
        dtd.has_attribute_rules() && {
            let ResolvedName { name, has_dtd_rules, .. } =
                &mut self.resolved_names[written_id.0 as usize];
            *has_dtd_rules
                .get_or_insert_with(|| dtd.attributes(name.lexical().as_bytes()).is_some())
        }
    }

    /// Forgets what [`has_dtd_rules`](Self::has_dtd_rules) has found out.
    pub fn forget_rules(&mut self) {
        self.resolved_names.iter_mut().for_each(|resolved| resolved.has_dtd_rules = None);
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        let id = self.prefixes.id(prefix);
        self.bound.resize(self.prefixes.strings.len(), 0);
        id
    }

    #[inline(never)]
    fn written_id(
        &mut self,
        symbol: Symbol,
        written: &str,
        role: NameRole,
        automaton: &mut Automaton,
    ) -> WrittenNameId {
        let written_id =
            self.written_ids[role as usize].get(written).copied().unwrap_or_else(|| {
                let (prefix, local) = split_name(written);
                let has_none = prefix.is_empty() && role == NameRole::Attribute;
                let prefix_id = self.prefix(if has_none { NO_PREFIX } else { prefix });
                let resolved = self.resolved(prefix_id, prefix, local, automaton);
                self.new.push((role.into(), resolved.name.clone()));
                self.resolved_names.push(resolved);
                *self.written_ids[role as usize]
                    .entry(written.into())
                    .or_insert(WrittenNameId(self.resolved_names.len() as u32 - 1))
            });
        if symbol != Symbol::UNLISTED {
            self.by_symbol.resize(self.by_symbol.len().max(symbol.index() + 1), [None; 2]);
            self.by_symbol[symbol.index()][role as usize] = Some(written_id);
            self.name_filter.learn(symbol, split_name(written).1);
        }
        written_id
    }

    #[cold]
    fn rebind(
        &mut self,
        written_id: WrittenNameId,
        role: NameRole,
        automaton: &mut Automaton,
    ) -> NameClass {
        let old = &self.resolved_names[written_id.0 as usize];
        let resolved = self.resolved(old.prefix, old.name.prefix(), old.name.local(), automaton);
        // A document may switch a prefix back and forth in every record.
        if !self.new.iter().rev().take(8).any(|(_, name)| *name == resolved.name) {
            self.new.push((role.into(), resolved.name.clone()));
        }
        self.resolved_names[written_id.0 as usize] = resolved;
        self.resolved_names[written_id.0 as usize].class
    }

    fn resolved(
        &self,
        prefix_id: u32,
        prefix: &str,
        local: &str,
        automaton: &mut Automaton,
    ) -> ResolvedName {
        let uri = self.bound[prefix_id as usize];
        let name = QName::new(prefix, &self.uris.strings[uri as usize], local);
        let class = automaton.class(&name);
        ResolvedName { prefix: prefix_id, uri, class, name, entered: None, has_dtd_rules: None }
    }
}
