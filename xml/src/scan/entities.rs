//! Entities whose replacement text has markup, and the limit on all expansion.

use std::sync::Arc;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::syntax::name_at;
use super::{Chunk, Kernel, Scanner};
use crate::dtd::Dtd;
use crate::{Fault, FaultKind};

/// The bytes that entities and attribute defaults may expand to for each byte of input.
pub const EXPANSION_RATIO: u64 = 100;
/// The bytes by which they may run ahead of that ratio.
pub const EXPANSION_BURST: u64 = 16 << 20;

/// The bytes that a document may still expand by. They grow with the input and are capped, so the verdict does not
/// depend on the cuts, and a long honest file earns no right to one huge expansion.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExpansionCredit {
    left: u64,
    /// The offset up to which the input has been credited.
    as_of: u64,
}

impl ExpansionCredit {
    pub const FULL: Self = Self { left: EXPANSION_BURST, as_of: 0 };

    /// Takes off an expansion at `offset`, if there is enough for it.
    pub fn spend(&mut self, offset: u64, length: u64) -> bool {
        let earned = (offset - self.as_of).saturating_mul(EXPANSION_RATIO);
        let left = self.left.saturating_add(earned).min(EXPANSION_BURST).checked_sub(length);
        left.map(|left| *self = Self { left, as_of: offset }).is_some()
    }
}

/// The source text that can stand in the place of the entity reference with which `reference`
/// starts. The `inner` offset of a [`Position`](crate::Position) counts in this text.
pub fn expansion(dtd: &Dtd, reference: &str) -> Result<String, Fault> {
    let mut source = String::new();
    dtd.append_markup(dtd.entity(name_at(reference, 1).as_bytes(), 0)?, &mut source);
    Ok(source)
}

/// The scanned expansions that one thread has met lately.
#[derive(Debug, Default)]
pub(crate) struct Expansions {
    known: HashMap<SmolStr, Arc<Chunk>>,
    memory: usize,
}

impl Expansions {
    /// The expansion of the reference at `at` in `text`. A fault has that offset.
    pub fn of_reference(
        &mut self,
        dtd: &Arc<Dtd>,
        text: &str,
        at: usize,
    ) -> Result<Arc<Chunk>, Fault> {
        let name = name_at(text, at + 1);
        if let Some(known) = self.known.get(name) {
            return Ok(Arc::clone(known));
        }
        let inside = |fault: Fault| {
            let is_limit = fault.kind == FaultKind::Limit;
            let kind = if is_limit { FaultKind::Limit } else { FaultKind::IllFormed };
            Fault::new(kind, at as u64, format!("in the entity `&{name};`: {fault}"))
        };
        let source = expansion(dtd, &text[at..]).map_err(inside)?;
        let mut chunk =
            Scanner::new(Kernel::chosen(), Arc::clone(dtd), None).scan_all(source.as_bytes(), 0);
        if let Some(fault) = chunk.fault.take() {
            return Err(inside(fault));
        }
        if !chunk.tape.open.is_empty() || !chunk.tape.unmatched.is_empty() {
            let message = "an element must start and end in the same entity";
            return Err(inside(Fault::ill_formed(0, message)));
        }
        if self.memory as u64 > EXPANSION_BURST {
            *self = Self::default();
        }
        self.memory += chunk.memory();
        Ok(Arc::clone(self.known.entry(name.into()).or_insert(Arc::new(chunk))))
    }
}
