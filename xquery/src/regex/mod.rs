//! The regular expressions of XPath, run on finite automata wherever those can express them.

mod cache;
mod class;
mod flags;
mod pattern;
mod property;
mod reader;
mod replacement;
mod translate;

pub(crate) use cache::compiled;
pub(crate) use pattern::{CompiledRegex, MatchedGroups};
pub(crate) use replacement::ReplacementTemplate;
