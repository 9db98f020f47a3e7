//! What the ways to answer the steps cost, and which of them are worth their room.
//!
//! A cost is the time that a way takes, in bytes of XML that could be scanned meanwhile.

use xcleave_runner::RunError;

use super::AccessOption;
use super::needs::{Steps, StorageKind};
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
    /// The steps that it serves by a medium, and `present` does not.
    pub fn added(&self, present: &Self, medium: StorageKind) -> Steps {
        match medium {
            StorageKind::Packed => &self.packed - &present.packed,
            StorageKind::Index => &self.indexed - &present.indexed,
        }
    }

    fn with(&self, medium: StorageKind, steps: &Steps) -> Self {
        match medium {
            StorageKind::Packed => Self { packed: &self.packed | steps, ..self.clone() },
            StorageKind::Index => Self { indexed: &self.indexed | steps, ..self.clone() },
        }
    }
}

/// What to store within the budget. Both media are chosen only if that is clearly better than either alone.
pub(super) fn choose(
    trials: &mut SampleTrials<'_>,
    present: &StorageChoice,
    budget: Option<u64>,
) -> Result<StorageChoice, RunError> {
    let (mut best, unaided) = (
        None::<(StorageChoice, u64)>,
        reading(trials, &readers(trials), &StorageChoice::default())?.cost,
    );
    for media in [
        &[StorageKind::Index][..],
        &[StorageKind::Packed],
        &[StorageKind::Index, StorageKind::Packed],
    ] {
        let (choice, cost) = choose_among(media, trials, present, budget)?;
        if best.as_ref().is_none_or(|best| cost + unaided / NEGLIGIBLE < best.1) {
            best = Some((choice, cost));
        }
    }
    Ok(best.map_or_else(|| present.clone(), |(choice, _)| choice))
}

/// The steps that stored data may serve.
fn readers(trials: &SampleTrials<'_>) -> Steps {
    (0..trials.needs.len()).filter(|&step| trials.needs[step].projection.is_some()).collect()
}

/// Adds to what is `present`, again and again, what saves the most for its size and fits the budget. Gives the cost too.
fn choose_among(
    media: &[StorageKind],
    trials: &mut SampleTrials<'_>,
    present: &StorageChoice,
    budget: Option<u64>,
) -> Result<(StorageChoice, u64), RunError> {
    let all = readers(trials);
    // The steps share a pass, so a part is spared only if all that read it are served.
    let mut candidates: Vec<Steps> =
        trials.survey.strata.iter().map(|stratum| stratum.readers.clone()).collect();
    candidates.extend(all.iter().map(|&step| Steps::from([step])).chain([all.clone()]));
    let (mut chosen, mut size) = (present.clone(), 0);
    loop {
        let (cost, mut best) =
            (reading(trials, &all, &chosen)?.cost, None::<(f64, StorageChoice, u64)>);
        for (medium, steps) in
            media.iter().flat_map(|&medium| candidates.iter().map(move |steps| (medium, steps)))
        {
            let next = chosen.with(medium, steps);
            let gain = cost.saturating_sub(reading(trials, &all, &next)?.cost);
            if gain <= cost / LEAST_GAIN {
                continue;
            }
            let mut size_of = |medium| trials.size(&next.added(present, medium), medium);
            let next_size = size_of(StorageKind::Packed)? + size_of(StorageKind::Index)?;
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
    for (name, medium, applies) in [
        ("packed", StorageKind::Packed, can_pack),
        ("index", StorageKind::Index, !needs.pattern.is_always()),
    ] {
        if applies && needs.projection.is_some() {
            let reading = reading(trials, &own, &StorageChoice::default().with(medium, &own))?;
            ways.push((name, reading, survey.lacks(medium, needs)));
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
                let trial = trials.of(StorageKind::Index, number, &Steps::from([step]))?;
                is_left
                    .iter_mut()
                    .zip(trial.is_left)
                    .for_each(|(is_left, for_step)| *is_left |= for_step);
            }
            let left = stratum
                .sample
                .iter()
                .zip(is_left)
                .filter(|(_, is_left)| *is_left)
                .map(|(unit, _)| unit.bytes);
            // What is too rare for the sample is taken to be in one unit for each step.
            let unseen = (stratum.units - stratum.sample.len() as u64).min(readers.len() as u64);
            bytes = scaled(left.sum(), bytes, bytes_of(&stratum.sample)).max(scaled(
                unseen,
                bytes,
                stratum.units,
            ));
        }
        let needs_source =
            !stratum.has_parts || readers.iter().any(|&step| trials.needs[step].needs_source);
        if readers.is_subset(&choice.packed) && !needs_source {
            let packed = trials.of(StorageKind::Packed, number, &readers)?.bytes;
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
