//! What the steps of a workload share, for people and as JSON.

use std::fmt;

use serde_json::{Value, json};
use xcleave_runner::Job;
use xcleave_static_analyzer::{Explanation, StageId, Strategy};
use xcleave_xquery::ir::Span;

use super::layout::{Level, LevelInput, LevelLayout, holds_input, reads_once};
use super::update_output::UpdateOutput;

/// What a workload will do. Steps are numbered from 1.
#[derive(Clone, Debug)]
pub struct WorkloadExplanation {
    strategy: Strategy,
    passes: usize,
    passes_apart: usize,
    groups: Vec<LevelExplanation>,
    plans: Vec<Explanation>,
}

/// The steps of a level.
#[derive(Clone, Debug)]
struct LevelExplanation {
    steps: Vec<usize>,
    update: Option<usize>,
    reads: LevelInput,
    /// Those that read the document more than once, or hold it.
    not_iterative: Vec<usize>,
    /// The text of each scan that several have, with those.
    equal_scans: Vec<(String, Vec<usize>)>,
    /// The same for their subexpressions.
    equal_subexpressions: Vec<(String, Vec<usize>)>,
}

/// How often the input or a spill file is read, if the steps share passes wherever they can.
pub(super) fn passes(jobs: &[Job], layout: &LevelLayout) -> usize {
    let of_level = |level: &Level| {
        let (holding, sharing): (Vec<_>, Vec<_>) =
            jobs[level.steps.clone()].iter().partition(|job| holds_input(job.logical_plan()));
        holding.into_iter().map(Job::passes_over_input).sum::<usize>()
            + sharing.into_iter().map(Job::passes_over_input).max().unwrap_or(0)
    };
    layout.levels.iter().filter(|level| level.reads != LevelInput::Memory).map(of_level).sum()
}

impl WorkloadExplanation {
    pub(super) fn of(jobs: &[Job], layout: &LevelLayout) -> Self {
        let quoted = |set: &Vec<(usize, Span)>| {
            let mut steps: Vec<_> = set.iter().map(|(step, _)| step + 1).collect();
            steps.dedup();
            (jobs[set[0].0].logical_plan().quote(set[0].1), steps)
        };
        let scans = |set: &Vec<(usize, StageId)>| {
            quoted(
                &set.iter()
                    .map(|&(step, stage)| (step, jobs[step].logical_plan()[stage].span))
                    .collect(),
            )
        };
        let group = |level: &Level| LevelExplanation {
            steps: level.steps.clone().map(|step| step + 1).collect(),
            update: level.updates.then_some(level.steps.end),
            reads: level.reads,
            not_iterative: level
                .steps
                .clone()
                .filter(|&step| !reads_once(&jobs[step]))
                .map(|step| step + 1)
                .collect(),
            equal_scans: level.common.scans.iter().map(scans).collect(),
            equal_subexpressions: level.common.subexpressions.iter().map(quoted).collect(),
        };
        let plans = |level: &Level| {
            let plan = |job: &Job| {
                if level.reads == LevelInput::Input {
                    return job.explain();
                }
                let (mut physical, logical) = (job.physical_plan(), job.logical_plan());
                for pass in physical.passes.iter_mut().filter(|_| level.reads == LevelInput::Memory)
                {
                    if Some(pass.input) == logical.input {
                        UpdateOutput::channel(level.steps.start).1.replace_source(&mut pass.read);
                    }
                }
                physical.explain(logical)
            };
            jobs[level.steps.clone()].iter().map(plan).collect::<Vec<_>>()
        };
        Self {
            strategy: super::strategy(jobs),
            passes: passes(jobs, layout),
            passes_apart: jobs.iter().map(Job::passes_over_input).sum(),
            groups: layout.levels.iter().map(group).collect(),
            plans: layout.levels.iter().flat_map(plans).collect(),
        }
    }

    /// The same for scripts.
    pub fn to_json(&self) -> Value {
        let group = |group: &LevelExplanation| {
            let [scans, subexpressions] =
                [&group.equal_scans, &group.equal_subexpressions].map(|sets| {
                    sets.iter()
                        .map(|(text, steps)| json!({ "expression": text, "steps": steps }))
                        .collect::<Vec<_>>()
                });
            let reads = match group.reads {
                LevelInput::Input => "input",
                LevelInput::Memory => "memory",
                LevelInput::Spill => "spill",
            };
            json!({
                "steps": group.steps,
                "update": group.update,
                "reads": reads,
                "not_iterative": group.not_iterative,
                "equal_scans": scans,
                "equal_subexpressions": subexpressions,
            })
        };
        json!({
            "strategy": self.strategy.to_string(),
            "passes": self.passes,
            "passes_apart": self.passes_apart,
            "groups": self.groups.iter().map(group).collect::<Vec<_>>(),
            "steps": self.plans.iter().map(Explanation::to_json).collect::<Vec<_>>(),
        })
    }
}

impl fmt::Display for WorkloadExplanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "strategy: {}", self.strategy)?;
        writeln!(f, "passes: {} (as separate commands: {})\n", self.passes, self.passes_apart)?;
        let mut writer = 0;
        for group in &self.groups {
            let verb = if group.steps.len() > 1 { "share the reading of" } else { "reads" };
            write!(f, "{} {verb} ", steps(&group.steps))?;
            match group.reads {
                LevelInput::Input => writeln!(f, "the input")?,
                LevelInput::Memory => {
                    writeln!(f, "the output of step {writer}, part by part in memory")?
                }
                LevelInput::Spill => writeln!(f, "the output of step {writer}, from a spill file")?,
            }
            if !group.not_iterative.is_empty() {
                writeln!(f, "  not iterative: {}", steps(&group.not_iterative))?;
            }
            for (text, sharers) in &group.equal_scans {
                writeln!(f, "  one scan for {}: {text}", steps(sharers))?;
            }
            for (text, sharers) in &group.equal_subexpressions {
                writeln!(f, "  evaluated once for {}: {text}", steps(sharers))?;
            }
            writer = group.update.unwrap_or(writer);
        }
        for (index, plan) in self.plans.iter().enumerate() {
            writeln!(f, "\nstep {}", index + 1)?;
            plan.to_string()
                .lines()
                .filter(|line| !line.is_empty())
                .try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        Ok(())
    }
}

fn steps(numbers: &[usize]) -> String {
    let list: Vec<_> = numbers.iter().map(usize::to_string).collect();
    format!("{} {}", if list.len() == 1 { "step" } else { "steps" }, list.join(", "))
}
