//! Rules out most start tags by two features of their names, without looking a name up.

use super::paths::{Projection, Reach, Test};
use crate::scan::{Token, TokenKind};

/// Passes every element whose local name a projection mentions, and few others.
#[derive(Debug)]
pub(super) struct Sieve {
    /// For the last byte of a name, a bit for each length that a mentioned name has with it.
    lengths: Box<[u64; 256]>,
}

impl Sieve {
    pub fn of(projection: &Projection) -> Self {
        let mut lengths = Box::new([0; 256]);
        for path in projection.ids() {
            if let (reach, Test::Named(test)) = projection.last_step(path)
                && reach != Reach::Attribute
                && let Some(&last) = test.local.as_ref().and_then(|local| local.as_bytes().last())
            {
                lengths[usize::from(last)] |=
                    1 << (test.local.as_ref().map_or(0, |local| local.len()) % 64);
            }
        }
        Self { lengths }
    }

    /// Whether the token may be the start of such an element. It does not branch, as the kinds of
    /// tokens follow no pattern.
    #[inline(always)]
    pub fn passes(&self, token: &Token, text: &[u8]) -> bool {
        let last =
            text.get(token.start as usize + usize::from(token.name_length)).copied().unwrap_or(0);
        // A prefix hides the length of the local name.
        let length = 1 << (token.name_length % 64) | u64::from(token.qualified).wrapping_neg();
        (self.lengths[usize::from(last)] & length != 0)
            & matches!(token.kind, TokenKind::Start | TokenKind::Empty)
    }

    /// The index of the first token from `from` on that passes, or the number of tokens.
    #[inline]
    pub fn next(&self, tokens: &[Token], from: usize, text: &[u8]) -> usize {
        from + tokens[from..].iter().take_while(|token| !self.passes(token, text)).count()
    }
}
