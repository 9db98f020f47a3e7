//! A physical plan for people and as JSON.

use std::fmt::Write;

use serde_json::{Value, json};
use xcleave_static_analyzer::{Explanation, LogicalPlan};
use xcleave_xquery::ir::Span;

use super::{FilterPreview, Operator, PassPlan, PhysicalPlan, Sink};
use crate::Size;

impl PhysicalPlan {
    /// The logical plan with the number of the pass at each scan, and then each pass with the access path that the
    /// present cache gives it.
    pub fn explain(&self, logical: &LogicalPlan) -> Explanation {
        let (mut text, mut passes) = (String::new(), Vec::new());
        for (number, pass) in (1..).zip(&self.passes) {
            let name = &logical[pass.input].name;
            let (source, filters) = match pass.is_answered_by_cache() {
                true => (format!("none, as the cache of {name} has the answer"), Vec::new()),
                false => pass.read.preview(name),
            };
            _ = writeln!(text, "\npass {number}");
            let mut line = |role: &str, what: &str| _ = writeln!(text, "  {role:9} {what}");
            line("source", &source);
            filters.iter().for_each(|filter| line("filter", &filter.describe()));
            let mut operators = Vec::new();
            for operator in &pass.operators {
                let (method, stage) = (operator.describe(), operator.stage());
                let expression = logical.quote(logical[stage].span);
                let merge = (pass.sink == Sink::Stages).then(|| logical.describe(stage));
                line("operator", &format!("{method}: {expression}"));
                let by_row: Vec<_> =
                    operator.row_by_row().map(|span| logical.quote(span)).collect();
                by_row.iter().for_each(|quote| line("", &format!("  row by row: {quote}")));
                merge.iter().for_each(|merge| line("merge", merge));
                operators.push(json!({ "operator": method, "expression": expression, "row_by_row": by_row, "merge": merge }));
            }
            let sink = pass.describe_sink();
            line("sink", sink);
            let filters: Vec<_> = filters.iter().map(FilterPreview::to_json).collect();
            passes.push(json!({ "source": source, "filters": filters, "operators": operators, "sink": sink }));
        }
        let stages: Vec<Vec<_>> = self.passes.iter().map(|pass| pass.stages().collect()).collect();
        let mut explanation = Explanation::of(logical, &stages);
        explanation.append("physical_plan", text, passes.into());
        explanation
    }
}

impl PassPlan {
    fn describe_sink(&self) -> &'static str {
        match self.sink {
            Sink::Stages => "the remainder, in document order",
            Sink::HeldTrees => "one projected tree in memory for each document",
            Sink::Splice if self.operators.is_empty() => {
                "splice, with the changes that the remainder has collected"
            }
            Sink::Splice => "splice, part by part",
            Sink::Nowhere => "none, as the input is only checked",
        }
    }
}

impl Operator {
    /// The expressions that its kernels leave to the general evaluator.
    fn row_by_row(&self) -> impl Iterator<Item = Span> {
        let scan = if let Self::Columns(_, scan) = self { Some(scan) } else { None };
        scan.into_iter().flat_map(|scan| scan.general_exprs())
    }

    fn describe(&self) -> &'static str {
        match self {
            Self::Evaluate(_) => "project and evaluate",
            Self::Columns(..) => "columns from the tape",
            Self::StoredCount(..) => "take the stored count",
            Self::PackedAggregate(..) => "read one packed column",
            Self::Edit(_) => "project, evaluate and make edits",
        }
    }
}

impl FilterPreview {
    fn describe(&self) -> String {
        let (name, wanted) = &self.description;
        let strategy =
            self.index.strategy.map(|strategy| format!(" {strategy}")).unwrap_or_default();
        let (left, all) = (self.effect.after, self.effect.all);
        let left = format!("{} of {} parts, {}", left.parts, all.parts, Size(left.bytes));
        format!("{name}{strategy}: {wanted} (leaves {left})")
    }

    fn to_json(&self) -> Value {
        let ((name, wanted), left) = (&self.description, self.effect.after);
        json!({ "filter": name, "wanted": wanted, "parts_left": left.parts, "bytes_left": left.bytes })
    }
}
