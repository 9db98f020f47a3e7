//! The regular expressions of XPath, run on finite automata wherever those can express them.

mod class;
mod flags;
mod pattern;
mod pieces;
mod property;
mod reader;
mod replacement;
mod translate;

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use crate::Result;
use flags::RegexFlags;

pub use pattern::CompiledRegex;
pub(crate) use pattern::MatchedGroups;
pub use pieces::PiecewiseSearch;
pub(crate) use replacement::ReplacementTemplate;

/// The bytes of patterns that a thread keeps. A query may take its patterns from the data, without end.
const BUDGET: usize = 16 << 20;

/// Keeps compiled patterns. Each thread has its own, so that a search never waits for a lock.
#[derive(Default)]
struct RegexCache {
    patterns: HashMap<RegexFlags, HashMap<Box<str>, Rc<CompiledRegex>>>,
    memory: usize,
}

thread_local! {
    static CACHE: RefCell<RegexCache> = RefCell::default();
}

/// The compiled form of a pattern with its flags.
pub fn compiled(source: &str, flags: &str) -> Result<Rc<CompiledRegex>> {
    let flags = RegexFlags::parse(flags)?;
    CACHE.with_borrow_mut(|cache| {
        if let Some(known) = cache.patterns.get(&flags).and_then(|patterns| patterns.get(source)) {
            return Ok(Rc::clone(known));
        }
        let pattern = Rc::new(CompiledRegex::compile(source, flags)?);
        if cache.memory > BUDGET {
            *cache = RegexCache::default();
        }
        cache.memory += pattern.memory();
        cache.patterns.entry(flags).or_default().insert(source.into(), Rc::clone(&pattern));
        Ok(pattern)
    })
}
