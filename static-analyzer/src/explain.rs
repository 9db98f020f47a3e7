//! A plan as a tree of operators, for people and as JSON.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use serde_json::{Value, json};
use xcleave_atomic::CompareOp;
use xcleave_xml::project::{Need, Projection};
use xcleave_xquery::ir::Span;

use crate::facts;
use crate::plan::{Aggregate, LogicalPlan, StageId, StageSink, Strategy, UpdateMode, prefixes};

/// The most characters of the query that one line quotes.
const LONGEST_QUOTE: usize = 72;

/// What a plan will do, and why.
#[derive(Clone, Debug)]
pub struct Explanation {
    strategy: Strategy,
    passes: usize,
    forced_by: Option<Quote>,
    divides: bool,
    root: OperatorNode,
    /// What the runner has to add: its key in the JSON, its text and its value.
    appendices: Vec<(&'static str, String, Value)>,
}

#[derive(Clone, Debug, Serialize)]
struct Quote {
    text: String,
    line: usize,
    column: usize,
}

/// One operator.
#[derive(Clone, Debug, Default, Serialize)]
struct OperatorNode {
    operator: &'static str,
    detail: String,
    expression: Option<Quote>,
    pass: Option<usize>,
    partitioning_paths: Vec<String>,
    projection: Vec<String>,
    inputs: Vec<OperatorNode>,
}

impl Explanation {
    /// Describes `plan`, given the scans of each pass that the runner will make.
    pub fn of(plan: &LogicalPlan, passes: &[Vec<StageId>]) -> Self {
        let mut describer = Describer { plan, passes, seen: BTreeSet::new() };
        let held = plan.sources.iter().filter_map(|source| Some((source, source.held.as_ref()?)));
        let trees = held.clone().map(|(source, held)| OperatorNode {
            projection: kept(&held.projection),
            ..OperatorNode::new("tree", format!("of {}", source.name), Vec::new())
        });
        let body = &plan.program.body.expr;
        let stages = facts::of(plan, body).stages.into_iter().map(|stage| describer.stage(stage));
        let remainder = OperatorNode {
            expression: Some(quote(plan, body.span)),
            ..OperatorNode::new("remainder", "", trees.chain(stages).collect())
        };
        let splice = |detail, input| OperatorNode::new("splice", detail, vec![input]);
        Self {
            strategy: plan.strategy(),
            passes: passes.len(),
            forced_by: held.map(|(_, held)| quote(plan, held.forced_by)).next(),
            divides: plan.divides,
            appendices: Vec::new(),
            root: match plan.updating {
                None => remainder,
                Some(UpdateMode::PartByPart(stage)) => {
                    splice("part by part", describer.stage(stage))
                }
                Some(UpdateMode::Collected) => {
                    splice("in a last pass, once all changes are known", remainder)
                }
            },
        }
    }

    /// Adds lines to the text, and a member to the JSON.
    pub fn append(&mut self, key: &'static str, text: String, json: Value) {
        self.appendices.push((key, text, json));
    }

    /// The same for scripts.
    pub fn to_json(&self) -> Value {
        let mut json = json!({
            "strategy": self.strategy.to_string(),
            "passes": self.passes,
            "forced_by": self.forced_by,
            "cuts_by_size": self.divides,
            "plan": self.root,
        });
        self.appendices.iter().for_each(|(key, _, value)| json[key] = value.clone());
        json
    }
}

struct Describer<'a> {
    plan: &'a LogicalPlan,
    passes: &'a [Vec<StageId>],
    seen: BTreeSet<StageId>,
}

impl Describer<'_> {
    fn stage(&mut self, id: StageId) -> OperatorNode {
        let (plan, stage) = (self.plan, &self.plan[id]);
        let (operator, detail) = describe(plan, &stage.sink);
        let expression = Some(quote(plan, stage.span));
        let node = |detail, inputs| OperatorNode {
            expression,
            ..OperatorNode::new(operator, detail, inputs)
        };
        if !self.seen.insert(id) {
            return node("as above".into(), Vec::new());
        }
        let inputs = plan.needs(id).into_iter().map(|input| self.stage(input)).collect();
        let Some(scan) = &stage.scan else { return node(detail, inputs) };
        let paths = &scan.projection;
        // A partitioning path inside another adds nothing.
        let is_outermost =
            |&path: &_| prefixes(paths, path).filter(|&path| paths.is_whole(path)).eq([path]);
        let outermost = paths.ids().filter(is_outermost);
        let scan = OperatorNode {
            pass: self.passes.iter().position(|scans| scans.contains(&id)).map(|index| index + 1),
            partitioning_paths: outermost.map(|path| paths.describe(path)).collect(),
            projection: kept(paths),
            ..OperatorNode::new("scan", format!("of {}", plan[scan.source].name), inputs)
        };
        node(detail, vec![scan])
    }
}

impl LogicalPlan {
    /// The start of the text of an expression, on one line.
    pub fn quote(&self, span: Span) -> String {
        quote(self, span).text
    }

    /// What a stage makes of its rows, as in "sort".
    pub fn describe(&self, stage: StageId) -> String {
        let (operator, detail) = describe(self, &self[stage].sink);
        format!("{operator} {detail}").trim_end().into()
    }
}

/// As much of a text as fits on a line of a plan.
pub fn abbreviate(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

fn describe(plan: &LogicalPlan, sink: &StageSink) -> (&'static str, String) {
    let first =
        |limit: &Option<usize>| limit.map(|limit| format!("the first {limit}")).unwrap_or_default();
    let name = |aggregate: Aggregate| format!("{aggregate:?}").to_lowercase();
    match sink {
        StageSink::Stream { limit, .. } => ("concatenate", first(limit)),
        StageSink::Shared(_) => ("share", "as a value".into()),
        StageSink::Sort { limit, .. } => {
            limit.map_or(("sort", String::new()), |limit| ("top", limit.to_string()))
        }
        StageSink::Group { keys, columns } => {
            let columns: Vec<_> = columns.iter().map(|column| name(column.aggregate)).collect();
            match (keys.is_empty(), columns.join(", ")) {
                (true, columns) => ("aggregate", format!("by {columns}")),
                (false, columns) if columns.is_empty() => ("group", columns),
                (false, columns) => ("group", format!("keeping {columns}")),
            }
        }
        StageSink::Index { conditions, .. } => {
            let is_equality = conditions.iter().all(|condition| condition.op == CompareOp::Eq);
            let keys: Vec<_> =
                conditions.iter().map(|condition| quote(plan, condition.key.span).text).collect();
            let method = if is_equality { "hashing" } else { "sorting on" };
            ("join", format!("by {method} {}", keys.join(" and ")))
        }
        StageSink::Changes(_) => ("changes", String::new()),
    }
}

/// The paths whose nodes are kept, each with how much of them.
fn kept(projection: &Projection) -> Vec<String> {
    let describe = |path| match projection.need(path) {
        Need::Node if path != Projection::DOCUMENT => Some(projection.describe(path)),
        Need::Text | Need::Subtree if projection.is_leaf(path) => Some(projection.describe(path)),
        Need::Text => Some(format!("{} (string value)", projection.describe(path))),
        Need::Subtree => Some(format!("{} (subtree)", projection.describe(path))),
        _ => None,
    };
    projection.ids().filter_map(describe).collect()
}

fn quote(plan: &LogicalPlan, span: Span) -> Quote {
    let source = plan.program.modules.get(span.module as usize).map_or("", |module| &module.text);
    let written = source.get(span.start as usize..span.end as usize).unwrap_or("");
    let whole = xcleave_xml::chars::collapse(written);
    let text = abbreviate(&whole);
    let (line, column) = span.line_and_column(source);
    Quote { text, line, column }
}

impl OperatorNode {
    fn new(operator: &'static str, detail: impl Into<String>, inputs: Vec<Self>) -> Self {
        Self { operator, detail: detail.into(), inputs, ..Self::default() }
    }

    /// `first` starts the operator's own line, and `indent` those below it.
    fn write(&self, f: &mut fmt::Formatter<'_>, first: &str, indent: &str) -> fmt::Result {
        write!(f, "{first}{}", format!("{} {}", self.operator, self.detail).trim_end())?;
        self.pass.iter().try_for_each(|pass| write!(f, ", in pass {pass}"))?;
        self.expression.iter().try_for_each(|quote| write!(f, ": {}", quote.text))?;
        writeln!(f)?;
        let bar = if self.inputs.is_empty() { ' ' } else { '│' };
        if self.pass.is_some() && self.partitioning_paths.is_empty() {
            writeln!(f, "{indent}{bar}  partitioning paths: none, so a cut may fall anywhere")?;
        }
        for (label, paths) in
            [("partitioning paths:", &self.partitioning_paths), ("projection:", &self.projection)]
        {
            for (index, path) in paths.iter().enumerate() {
                writeln!(f, "{indent}{bar}  {:19} {path}", if index == 0 { label } else { "" })?;
            }
        }
        for (index, input) in self.inputs.iter().enumerate() {
            let is_last = index + 1 == self.inputs.len();
            let (branch, trunk) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            input.write(f, &format!("{indent}{branch}"), &format!("{indent}{trunk}"))?;
        }
        Ok(())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "strategy: {}", self.strategy)?;
        if let Some(Quote { text, line, column }) = &self.forced_by {
            writeln!(f, "because:  `{text}` at {line}:{column} needs the document in one piece")?;
        }
        if self.divides {
            writeln!(
                f,
                "cuts:     by size; what is asked of a large element may take a pass over it"
            )?;
        }
        writeln!(f, "passes:   {}\n", self.passes)?;
        self.root.write(f, "", "")?;
        self.appendices.iter().try_for_each(|(_, text, _)| f.write_str(text))
    }
}
