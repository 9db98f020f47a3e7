//! The note on a sort that puts numbers in the order of text, as the standard asks for untyped keys.

use xcleave_xquery::ir::Span;

use super::Remainder;

impl Remainder {
    /// Records such keys of a stage, beside those that the evaluator has sorted by itself.
    pub fn note_sorted_as_text(&self, keys: Vec<Span>) {
        keys.into_iter().for_each(|key| self.execution.environment.note_sorted_as_text(key));
    }

    /// Tells the user of each.
    pub fn report_sorted_as_text(&self) {
        let plan = &self.execution.plan;
        let text = |span: Span| {
            let module = plan.program.modules.get(span.module as usize);
            let text =
                module.and_then(|module| module.text.get(span.start as usize..span.end as usize));
            xcleave_xml::chars::collapse(text.unwrap_or("…")).to_string()
        };
        for span in self.execution.environment.sorted_as_text() {
            let (key, call) = (text(span), plan.sort_calls.iter().find(|call| call.key == span));
            let (sort, fix) = match call.map(|call| call.body.map(text)) {
                None => (format!("`order by {key}`"), format!("write `order by number({key})`")),
                Some(None) => {
                    (format!("`sort` of `{key}`"), "write `sort(…, (), number#1)`".into())
                }
                Some(Some(body)) => (
                    format!("`sort` by `{body}`"),
                    format!("write `number({body})` in its key function"),
                ),
            };
            self.execution.settings.monitor.note(format!(
                "{sort} sorts numbers as text, in which 10 comes before 9: for numeric order, {fix}"
            ));
        }
    }
}
