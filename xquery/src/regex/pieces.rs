//! A search in a text that comes in pieces, and is never held whole.

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::{start, syntax};

use super::flags::RegexFlags;
use super::translate::{RegexDialect, translate};
use crate::Result;

/// Tells what `fn:matches` would of all the pieces together.
pub struct PiecewiseSearch {
    automaton: DFA,
    cache: Cache,
    state: LazyStateID,
}

/// The automaton gives up only at a limit or at a byte that it is told to.
const GOES_ON: &str = "the automaton has no reason to give up";

impl PiecewiseSearch {
    /// `None` if no automaton does what the pattern means: it has back-references, anchors of lines or huge counts.
    pub fn new(source: &str, flags: &str) -> Result<Option<Self>> {
        const LARGEST: usize = 10 << 20;
        let translation = translate(source, RegexFlags::parse(flags)?, RegexDialect::Automaton)?;
        let build = || {
            let automaton = DFA::builder()
                .configure(DFA::config().skip_cache_capacity_check(true))
                .thompson(
                    regex_automata::nfa::thompson::Config::new().nfa_size_limit(Some(LARGEST)),
                )
                .syntax(syntax::Config::new().nest_limit(u32::MAX))
                .build(&translation.text)
                .ok()?;
            let mut cache = automaton.create_cache();
            let state = automaton.start_state(&mut cache, &start::Config::new()).ok()?;
            Some(Self { automaton, cache, state })
        };
        let is_regular = !translation.has_back_references && !translation.has_line_anchors;
        Ok(if is_regular { crate::stack::grow(build) } else { None })
    }

    /// Takes the next piece, and tells whether the later ones can change nothing.
    pub fn add(&mut self, text: &str) -> bool {
        text.bytes().any(|byte| {
            self.state =
                self.automaton.next_state(&mut self.cache, self.state, byte).expect(GOES_ON);
            self.state.is_match() || self.state.is_dead()
        })
    }

    /// Whether the text has a match.
    pub fn finish(mut self) -> bool {
        self.state.is_match()
            || self.automaton.next_eoi_state(&mut self.cache, self.state).expect(GOES_ON).is_match()
    }
}
