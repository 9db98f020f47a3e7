//! Rules out most start tags and attributes by their symbols, without looking a name up.

use foldhash::HashSet;
use smol_str::SmolStr;

use super::paths::{Projection, Test};
use crate::scan::{Symbol, Token};

/// Passes every name whose local part a projection mentions, and any other until it is told of it.
#[derive(Debug)]
pub(super) struct Sieve {
    mentioned: HashSet<SmolStr>,
    is_dull: Box<[bool; Symbol::COUNT]>,
}

impl Sieve {
    pub fn of(projection: &Projection) -> Self {
        let local = |path| match projection.last_step(path).1 {
            Test::Named(test) => test.local.clone(),
            _ => None,
        };
        let mut is_dull = Box::new([false; Symbol::COUNT]);
        is_dull[Symbol::NONE.index()] = true;
        Self { mentioned: projection.ids().filter_map(local).collect(), is_dull }
    }

    /// Tells it the local name of a symbol that has a number.
    pub fn learn(&mut self, symbol: Symbol, local: &str) {
        self.is_dull[symbol.index()] = !self.mentioned.contains(local);
    }

    #[inline(always)]
    pub fn passes(&self, symbol: Symbol) -> bool {
        !self.is_dull[symbol.index()]
    }

    /// The index of the first token from `from` on that passes, or the number of tokens.
    #[inline]
    pub fn next(&self, tokens: &[Token], from: usize) -> usize {
        from + tokens[from..].iter().take_while(|token| !self.passes(token.symbol)).count()
    }
}
