//! The note on a sort that puts numbers in the order of text, as the standard asks for untyped keys.

use xcleave_xquery::ir::Span;

use super::Remainder;

impl Remainder {
    /// Records such keys of a stage, beside those that the evaluator has sorted by itself.
    pub(super) fn note_sorted_as_text(&self, keys: Vec<Span>) {
        keys.into_iter().for_each(|key| self.run.environment.note_sorted_as_text(key));
    }

    /// Tells the user of each.
    pub fn report_sorted_as_text(&self) {
        for key in self.run.environment.sorted_as_text() {
            let module = self.run.plan.program.modules.get(key.module as usize);
            let text =
                module.and_then(|module| module.text.get(key.start as usize..key.end as usize));
            let key = xcleave_xml::chars::collapse(text.unwrap_or("…"));
            self.run.settings.monitor.note(format!(
                "`order by {key}` sorts numbers as text, in which 10 comes before 9: for numeric order, write `order by number({key})`"
            ));
        }
    }
}
