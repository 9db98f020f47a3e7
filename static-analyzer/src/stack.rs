//! Keeps the analysis of a deep query from overflowing the stack.

use xcleave_xquery::Program;

/// The stack for an analysis, which recurses through nested expressions and chains of calls, and so at most once
/// for each few bytes of the query. What it does not touch takes no memory, but counts against `ulimit -v`.
pub(crate) fn stack_for(program: &Program) -> usize {
    let text: usize = program.modules.iter().map(|module| module.text.len()).sum();
    (text.saturating_add(1 << 10).saturating_mul(8 << 10)).min(1 << 30)
}
