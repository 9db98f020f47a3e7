//! Checks XML and turns it into a tape, one chunk at a time and without knowing what came before.
//!
//! A vector [kernel](Kernel) finds the bytes that matter, and a second stage walks from one to the
//! next. What a chunk cannot settle alone (end tags without a start, prefixes without a
//! declaration, what lies outside the root) it leaves to the [`Chain`].

mod attributes;
mod cached_tags;
mod chain;
mod chunk;
mod decode;
mod defaults;
mod entities;
mod kernel;
mod layouts;
mod marks;
mod markup;
mod namespaces;
mod scanner;
mod scope;
mod signature;
mod skim;
mod symbols;
mod syntax;
mod tag;
mod tape;
mod tokens;

pub use chain::{Chain, ChunkLink, MAX_DEPTH, OpenElement};
pub use chunk::Chunk;
pub(crate) use chunk::Escapes;
pub(crate) use entities::Expansions;
pub use entities::{EXPANSION_BURST, EXPANSION_RATIO, expansion};
pub use kernel::Kernel;
pub(crate) use kernel::{KernelJob, Lanes, WINDOW, window};
pub use scanner::{ChunkEnding, ScanOutcome, Scanner, find_cut};
pub(crate) use scope::PrefixScope;
pub(crate) use signature::Signature;
pub use skim::{Skimmed, skim};
pub(crate) use symbols::Symbol;
pub(crate) use syntax::name_at;
pub use tag::{RawAttribute, StartTag, declared_prefix};
pub(crate) use tag::{TagAttribute, has_qualified_defaults, split_name};
pub(crate) use tape::{AttributeSpan, Qualified, Token, TokenKind};
