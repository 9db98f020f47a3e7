//! Finds what the steps of a level would each evaluate alike.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use xcleave_runner::Job;
use xcleave_static_analyzer::StageId;
use xcleave_xquery::ir::Span;

/// Sets of equal scans and of equal subexpressions, each with its step. They are numbered from 0, the scans first.
#[derive(Default)]
pub(super) struct CommonWork {
    pub scans: Vec<Vec<(usize, StageId)>>,
    pub subexpressions: Vec<Vec<(usize, Span)>>,
}

impl CommonWork {
    /// The scans of a step that have equals, each with the number of its set.
    pub fn scans_of(&self, step: usize) -> impl Iterator<Item = (StageId, usize)> {
        let own = move |(set, scans): (usize, &Vec<(usize, StageId)>)| {
            scans.iter().find(|(own, _)| *own == step).map(|&(_, stage)| (stage, set))
        };
        self.scans.iter().enumerate().filter_map(own)
    }

    /// Finds them among `steps`, and marks the subexpressions in their plans.
    pub fn mark(jobs: &mut [Job], steps: Range<usize>) -> Self {
        let of_step =
            |step: usize| jobs[step].query.plan.scans().map(move |(stage, _)| (step, stage));
        let all: Vec<_> = steps.clone().filter(|_| steps.len() > 1).flat_map(of_step).collect();
        let (mut numbers, mut scans) = (HashMap::new(), Vec::<Vec<_>>::new());
        for &(step, stage) in &all {
            let Some(form) = jobs[step].query.plan.canonical_form(stage) else { continue };
            let number = *numbers.entry(form).or_insert(scans.len());
            scans.resize_with(numbers.len(), Vec::new);
            // Two scans of one query must not give the very same new nodes.
            if scans[number].last().is_none_or(|&(last, _)| last != step) {
                scans[number].push((step, stage));
            }
        }
        scans.retain(|set| set.len() > 1);

        // Of equal scans only the first is evaluated.
        let is_evaluated =
            |scan: &(usize, StageId)| scans.iter().all(|set| !set[1..].contains(scan));
        let chain =
            |(step, stage): (usize, _)| (step, stage, jobs[step].query.plan.subexpressions(stage));
        let chains: Vec<_> = all.into_iter().filter(is_evaluated).map(chain).collect();
        let mut users = HashMap::<&str, BTreeSet<usize>>::new();
        for (index, (.., chain)) in chains.iter().enumerate() {
            for form in chain.iter().flat_map(|found| &found.form) {
                users.entry(form).or_default().insert(index);
            }
        }
        // One that is used only inside a common one is evaluated once anyway.
        let mut wanted = BTreeSet::new();
        for (.., chain) in &chains {
            let mut most = 1;
            let forms = chain.iter().rev().flat_map(|found| found.form.as_deref());
            wanted.extend(forms.filter(|form| {
                users[form].len() > std::mem::replace(&mut most, users[form].len())
            }));
        }
        let (mut numbers, mut subexpressions) = (HashMap::new(), Vec::<Vec<_>>::new());
        for (step, stage, chain) in &chains {
            let mut sets = Vec::new();
            for found in chain {
                let form = found.form.as_deref().filter(|form| wanted.contains(form));
                let number = form.map(|form| *numbers.entry(form).or_insert(subexpressions.len()));
                subexpressions.resize_with(numbers.len(), Vec::new);
                number.iter().for_each(|&set| subexpressions[set].push((*step, found.span)));
                sets.push(number.map(|number| scans.len() + number));
            }
            jobs[*step].query.plan.mark_common(*stage, &sets);
        }
        Self { scans, subexpressions }
    }
}
