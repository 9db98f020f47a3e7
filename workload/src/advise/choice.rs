//! What the ways to answer the steps cost, and which of them are worth their room.
//!
//! A cost is the time that a way takes, in bytes of XML that could be scanned meanwhile.

use xcleave_runner::RunError;

use super::AccessOption;
use super::needs::StorageKind::{Index, Packed};
use super::needs::{self, Steps, StorageKind};
use super::trial::{SampleTrials, bytes_of, scaled};

/// A packed byte is decompressed to several, of which nodes are built.
const PACKED_BYTE: u64 = 4;
/// Opening the directory of a packed part.
const PACKED_PART: u64 = 8 << 10;
/// What a search reads of an index, at the most, for each unit. A fixed number of blocks comes on top.
const SEARCH_UNIT: u64 = 32;
const SEARCH: u64 = 32 << 10;
/// Something is recommended only if it saves this fraction of the workload's cost.
const LEAST_GAIN: u64 = 10;
/// Two choices are as good as each other if they differ by this fraction of the cost with the partition alone.
const NEGLIGIBLE: u64 = 50;

/// The steps that stored data serves.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct StorageChoice {
    pub packed: Steps,
    pub indexed: Steps,
}

#[derive(Clone, Copy, Default)]
struct ReadCost {
    bytes: u64,
    cost: u64,
}

impl StorageChoice {
    /// The steps that it serves by a kind of storage, and `present` does not.
    pub fn added(&self, present: &Self, storage: StorageKind) -> Steps {
        match storage {
            Packed => &self.packed - &present.packed,
            Index => &self.indexed - &present.indexed,
        }
    }

    fn with(&self, storage: StorageKind, steps: &Steps) -> Self {
        match storage {
            Packed => Self { packed: &self.packed | steps, ..self.clone() },
            Index => Self { indexed: &self.indexed | steps, ..self.clone() },
        }
    }
}

/// What to store within the budget. Both kinds are chosen only if that is clearly better than either alone.
pub(super) fn choose(
    trials: &mut SampleTrials<'_>,
    present: &StorageChoice,
    budget: Option<u64>,
) -> Result<StorageChoice, RunError> {
    let unaided = reading(trials, &needs::readers(trials.needs), &StorageChoice::default())?.cost;
    let mut best = None::<(StorageChoice, u64)>;
    for kinds in [&[Index][..], &[Packed], &[Index, Packed]] {
        let (choice, cost) = choose_among(kinds, trials, present, budget)?;
        if best.as_ref().is_none_or(|best| cost + unaided / NEGLIGIBLE < best.1) {
            best = Some((choice, cost));
        }
    }
    Ok(best.map_or_else(|| present.clone(), |(choice, _)| choice))
}

/// Keeps adding to what is `present` whatever saves the most for its size and fits the budget. Gives the cost too.
fn choose_among(
    kinds: &[StorageKind],
    trials: &mut SampleTrials<'_>,
    present: &StorageChoice,
    budget: Option<u64>,
) -> Result<(StorageChoice, u64), RunError> {
    let all = needs::readers(trials.needs);
    // The steps share a pass, so a part is spared only if all that read it are served.
    let mut candidates: Vec<Steps> =
        trials.survey.strata.iter().map(|stratum| stratum.readers.clone()).collect();
    candidates.extend(all.iter().map(|&step| Steps::from([step])).chain([all.clone()]));
    let (mut chosen, mut size) = (present.clone(), 0);
    loop {
        let (cost, mut best) =
            (reading(trials, &all, &chosen)?.cost, None::<(f64, StorageChoice, u64)>);
        for (storage, steps) in
            kinds.iter().flat_map(|&storage| candidates.iter().map(move |steps| (storage, steps)))
        {
            let next = chosen.with(storage, steps);
            let gain = cost.saturating_sub(reading(trials, &all, &next)?.cost);
            if gain <= cost / LEAST_GAIN {
                continue;
            }
            let mut size_of = |storage| trials.size(&next.added(present, storage), storage);
            let next_size = size_of(Packed)? + size_of(Index)?;
            let worth = gain as f64 / next_size.saturating_sub(size).max(1) as f64;
            if budget.is_none_or(|budget| next_size <= budget)
                && best.as_ref().is_none_or(|best| worth > best.0)
            {
                best = Some((worth, next, next_size));
            }
        }
        let Some((_, next, next_size)) = best else { return Ok((chosen, cost)) };
        (chosen, size) = (next, next_size);
    }
}

/// The ways in which one step can be answered.
pub(super) fn ways(
    trials: &mut SampleTrials<'_>,
    step: usize,
) -> Result<Vec<AccessOption>, RunError> {
    let (survey, needs, own) = (trials.survey, &trials.needs[step], Steps::from([step]));
    let whole = ReadCost { bytes: survey.bytes(), cost: survey.bytes() };
    let mut ways = vec![
        ("scan", whole, None),
        ("partition", reading(trials, &own, &StorageChoice::default())?, None),
    ];
    let can_pack = !needs.needs_source && !survey.documents.is_empty();
    let can_index = !needs.pattern.is_always();
    for (name, storage, applies) in [("packed", Packed, can_pack), ("index", Index, can_index)] {
        if applies && needs.projection.is_some() {
            let reading = reading(trials, &own, &StorageChoice::default().with(storage, &own))?;
            ways.push((name, reading, survey.lacks(storage, needs)));
        }
    }
    let best = ways.iter().min_by_key(|(_, reading, _)| reading.cost).map(|&(name, ..)| name);
    let way = |(name, reading, lacks): (_, ReadCost, _)| AccessOption {
        name,
        bytes: reading.bytes * needs.passes,
        is_best: Some(name) == best,
        lacks,
    };
    Ok(ways.into_iter().filter(|_| needs.passes > 0).map(way).collect())
}

/// One pass for some steps.
fn reading(
    trials: &mut SampleTrials<'_>,
    steps: &Steps,
    choice: &StorageChoice,
) -> Result<ReadCost, RunError> {
    let (survey, mut total) = (trials.survey, ReadCost::default());
    let mut add =
        |bytes, cost| total = ReadCost { bytes: total.bytes + bytes, cost: total.cost + cost };
    for (number, stratum) in survey.strata.iter().enumerate() {
        let readers = steps & &stratum.readers;
        if readers.is_empty() {
            continue;
        }
        let mut bytes = stratum.bytes;
        if readers.is_subset(&choice.indexed) {
            let mut is_left = vec![false; stratum.sample.len()];
            for &step in &readers {
                let trial = trials.of(Index, number, &Steps::from([step]))?;
                is_left.iter_mut().zip(trial.is_left).for_each(|(any, own)| *any |= own);
            }
            let left = stratum.sample.iter().zip(is_left).filter(|(_, is_left)| *is_left);
            let left =
                scaled(left.map(|(unit, _)| unit.bytes).sum(), bytes, bytes_of(&stratum.sample));
            // What is too rare for the sample is taken to be in one unit for each step.
            let unseen = (stratum.units - stratum.sample.len() as u64).min(readers.len() as u64);
            bytes = left.max(scaled(unseen, bytes, stratum.units));
        }
        let needs_source =
            !stratum.has_parts || readers.iter().any(|&step| trials.needs[step].needs_source);
        if readers.is_subset(&choice.packed) && !needs_source {
            let packed = trials.of(Packed, number, &readers)?.bytes;
            let cost = packed * PACKED_BYTE + stratum.units * PACKED_PART;
            add(scaled(packed, bytes, stratum.bytes), scaled(cost, bytes, stratum.bytes));
        } else {
            add(bytes, bytes);
        }
    }
    if !steps.is_disjoint(&choice.indexed) {
        let search =
            SEARCH + SEARCH_UNIT * survey.strata.iter().map(|stratum| stratum.units).sum::<u64>();
        add(search, search);
    }
    Ok(total)
}
