//! Rules out most start tags and attributes by their symbols, without looking a name up.

use foldhash::HashSet;
use smol_str::SmolStr;

use super::paths::{Projection, Test};
use crate::scan::{Symbol, Token};

/// Passes every name whose local part a projection mentions, and any other until it is told of it.
#[derive(Debug)]
pub(super) struct NameFilter {
    mentioned: HashSet<SmolStr>,
    is_skipped: Box<[bool; Symbol::COUNT]>,
}

impl NameFilter {
    pub fn of(projection: &Projection) -> Self {
        let local = |path| match projection.last_step(path).1 {
            Test::Named(test) => test.local.clone(),
            _ => None,
        };
        let mut is_skipped = Box::new([false; Symbol::COUNT]);
        is_skipped[Symbol::NONE.index()] = true;
        Self { mentioned: projection.ids().filter_map(local).collect(), is_skipped }
    }

    /// Tells it the local name of a symbol that has a number.
    pub fn learn(&mut self, symbol: Symbol, local: &str) {
        self.is_skipped[symbol.index()] = !self.mentioned.contains(local);
    }

    #[inline(always)]
    pub fn passes(&self, symbol: Symbol) -> bool {
        !self.is_skipped[symbol.index()]
    }

    /// The index of the first token from `from` on that passes, or the number of tokens.
    #[inline]
    pub fn next(&self, tokens: &[Token], from: usize) -> usize {
        from + tokens[from..].iter().take_while(|token| !self.passes(token.symbol)).count()
    }
}
