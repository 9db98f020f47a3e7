//! The limit on nesting, which keeps every recursive pass over a query within its stack.

use std::thread;

use crate::error::Result;
use crate::{Span, SyntaxError};

/// How deeply expressions, types and constructors may nest; beyond it the error is `XPDY0130`.
///
/// Each link of a chain such as `a + b + c` or `a/b/c` counts as a level, because it is one in the
/// tree. Lists joined by `,`, `or`, `and` or `||` are flat, and may have any length.
pub const MAX_DEPTH: usize = 500;

/// The nesting that is safe on a small thread stack, even in a build without optimization.
const SHALLOW_DEPTH: usize = 32;
const DEEP_STACK_BYTES: usize = MAX_DEPTH * 64 * 1024;
const TOO_DEEP: &str = "XPDY0130";

/// Runs `parse`, which takes the depth limit. The caller's stack is of unknown size, so a deeply
/// nested query gets a thread of its own.
pub(crate) fn with_enough_stack<T: Send>(parse: impl Fn(usize) -> Result<T> + Sync) -> Result<T> {
    let refusal = match parse(SHALLOW_DEPTH) {
        Err(error) if error.code == TOO_DEEP => error,
        outcome => return outcome,
    };
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(DEEP_STACK_BYTES);
        match builder.spawn_scoped(scope, || parse(MAX_DEPTH)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => Err(refusal),
        }
    })
}

/// Measures the depth of the tree while it is built.
pub(crate) struct Depth {
    limit: usize,
    /// The level of the construct being parsed.
    current: usize,
    /// The level of the deepest node in the innermost open chain.
    deepest: usize,
}

/// A chain that is being measured. It remembers how deep the one around it was.
pub(crate) struct OpenChain(usize);

impl Depth {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, current: 0, deepest: 0 }
    }

    pub(crate) fn enter(&mut self, at: Span) -> Result<()> {
        self.current += 1;
        self.deepest = self.deepest.max(self.current);
        self.check(at)
    }

    pub(crate) fn leave(&mut self) {
        self.current -= 1;
    }

    pub(crate) fn open_chain(&mut self) -> OpenChain {
        OpenChain(std::mem::replace(&mut self.deepest, self.current))
    }

    /// Notes a new node on top of the open chain, which pushes all that it has so far one level down.
    pub(crate) fn link(&mut self, at: Span) -> Result<()> {
        self.deepest += 1;
        self.check(at)
    }

    pub(crate) fn close_chain(&mut self, chain: OpenChain) {
        self.deepest = self.deepest.max(chain.0);
    }

    fn check(&self, at: Span) -> Result<()> {
        if self.deepest <= self.limit {
            return Ok(());
        }
        let message = format!(
            "the query nests more than {} levels deep, counting each operator of a chain; \
             move a part of it into a variable or a function",
            self.limit
        );
        Err(SyntaxError::new(TOO_DEEP, message, at))
    }
}
