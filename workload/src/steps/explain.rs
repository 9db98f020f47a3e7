//! What the steps of a workload share, for people and as JSON.

use std::fmt::{self, Write};

use serde_json::{Value, json};
use xcleave_runner::Job;
use xcleave_static_analyzer::Explanation;
use xcleave_xquery::ir::Span;

use super::layout::{Level, LevelInput, LevelLayout, reads_alone, reads_once};
use super::update_output::UpdateOutput;

/// What a workload will do. Steps are numbered from 1.
#[derive(Clone, Debug)]
pub struct WorkloadExplanation {
    text: String,
    json: Value,
}

/// How often the input or a spill file is read, if the steps share passes wherever they can.
pub(super) fn passes(jobs: &[Job], layout: &LevelLayout) -> usize {
    let of_level = |level: &Level| {
        let (holding, sharing): (Vec<_>, Vec<_>) =
            jobs[level.steps.clone()].iter().partition(|job| reads_alone(job.logical_plan()));
        holding.into_iter().map(Job::passes_over_input).sum::<usize>()
            + sharing.into_iter().map(Job::passes_over_input).max().unwrap_or(0)
    };
    layout.levels.iter().filter(|level| level.reads != LevelInput::Memory).map(of_level).sum()
}

impl WorkloadExplanation {
    pub(super) fn of(jobs: &[Job], layout: &LevelLayout) -> Self {
        let (strategy, passes) = (super::strategy(jobs), passes(jobs, layout));
        let apart: usize = jobs.iter().map(Job::passes_over_input).sum();
        let mut text =
            format!("strategy: {strategy}\npasses: {passes} (as separate commands: {apart})\n\n");
        let (mut groups, mut plans, mut writer) = (Vec::new(), Vec::new(), 0);
        for level in &layout.levels {
            groups.push(explain_level(jobs, level, writer, &mut text));
            plans.extend(jobs[level.steps.clone()].iter().map(|job| explain_step(job, level)));
            writer = if level.updates { level.steps.end } else { writer };
        }
        for (number, plan) in (1..).zip(&plans) {
            _ = writeln!(text, "\nstep {number}");
            for line in plan.to_string().lines().filter(|line| !line.is_empty()) {
                _ = writeln!(text, "  {line}");
            }
        }
        let json = json!({
            "strategy": strategy.to_string(),
            "passes": passes,
            "passes_apart": apart,
            "groups": groups,
            "steps": plans.iter().map(Explanation::to_json).collect::<Vec<_>>(),
        });
        Self { text, json }
    }

    /// The same for scripts.
    pub fn to_json(&self) -> Value {
        self.json.clone()
    }
}

impl fmt::Display for WorkloadExplanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Appends what the steps of a level share to `text`, and gives the same as JSON. `writer` is the number of the last
/// update before them.
fn explain_level(jobs: &[Job], level: &Level, writer: usize, text: &mut String) -> Value {
    let numbers: Vec<_> = level.steps.clone().map(|step| step + 1).collect();
    let verb = if numbers.len() > 1 { "share the reading of" } else { "reads" };
    let output = format!("the output of step {writer}");
    let (reads, version) = match level.reads {
        LevelInput::Input => ("input", "the input".into()),
        LevelInput::Memory => ("memory", format!("{output}, part by part in memory")),
        LevelInput::Spill => ("spill", format!("{output}, from a spill file")),
    };
    _ = writeln!(text, "{} {verb} {version}", steps(&numbers));
    let mut not_iterative = numbers.clone();
    not_iterative.retain(|number| !reads_once(&jobs[number - 1]));
    if !not_iterative.is_empty() {
        _ = writeln!(text, "  not iterative: {}", steps(&not_iterative));
    }
    let mut explain_set = |label: &str, set: &[(usize, Span)]| {
        let mut sharers: Vec<_> = set.iter().map(|(step, _)| step + 1).collect();
        sharers.dedup();
        let expression = jobs[set[0].0].logical_plan().quote(set[0].1);
        _ = writeln!(text, "  {label} for {}: {expression}", steps(&sharers));
        json!({ "expression": expression, "steps": sharers })
    };
    let (mut scans, mut subexpressions) = (Vec::new(), Vec::new());
    for set in &level.common.scans {
        let spans = set.iter().map(|&(step, stage)| (step, jobs[step].logical_plan()[stage].span));
        scans.push(explain_set("one scan", &spans.collect::<Vec<_>>()));
    }
    for set in &level.common.subexpressions {
        subexpressions.push(explain_set("evaluated once", set));
    }
    json!({
        "steps": numbers,
        "update": level.updates.then_some(level.steps.end),
        "reads": reads,
        "not_iterative": not_iterative,
        "equal_scans": scans,
        "equal_subexpressions": subexpressions,
    })
}

fn explain_step(job: &Job, level: &Level) -> Explanation {
    if level.reads == LevelInput::Input {
        return job.explain();
    }
    let (mut physical, logical) = (job.physical_plan(), job.logical_plan());
    for pass in &mut physical.passes {
        if level.reads == LevelInput::Memory && Some(pass.input) == logical.input {
            UpdateOutput::channel(level.steps.start).1.replace_source(&mut pass.read);
        }
    }
    physical.explain(logical)
}

fn steps(numbers: &[usize]) -> String {
    let list: Vec<_> = numbers.iter().map(usize::to_string).collect();
    format!("{} {}", if list.len() == 1 { "step" } else { "steps" }, list.join(", "))
}
