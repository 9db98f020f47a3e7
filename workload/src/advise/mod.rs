//! The storage advisor: what each step of a workload would read with each kind of stored data, and what is worth
//! storing.
//!
//! `needs` takes from the physical plan of a step what it asks of the input. A `survey` sorts the parts by the steps
//! that the DataGuide lets read them, and `trial`s pack and index a sample of each sort. `choice` weighs the results
//! against the budget.

mod choice;
mod needs;
mod report;
mod survey;
mod trial;

use std::sync::Arc;

use choice::StorageChoice;
use needs::{StepNeeds, StorageKind};
use survey::InputSurvey;
use trial::SampleTrials;
use xcleave_index::{IndexDefinition, IndexStrategy};
use xcleave_partitioner::Collection;
use xcleave_runner::{Job, RunError, Settings, cache};
use xcleave_xml::project::Projection;

/// What the advisor has found.
#[derive(Debug)]
pub struct Advice {
    input_bytes: u64,
    budget: Option<u64>,
    steps: Vec<StepAdvice>,
    strategy: IndexStrategy,
    pack: Option<Recommendation>,
    index: Option<Recommendation>,
    /// Whether more would have been recommended without the budget.
    is_limited: bool,
    is_applied: bool,
    collection: Arc<Collection>,
    /// Those of its files that have parts of their own.
    large: Arc<Collection>,
}

/// What there is to say about one step.
#[derive(Debug)]
struct StepAdvice {
    text: String,
    /// Why it has few ways, or none.
    remark: Option<String>,
    ways: Vec<AccessOption>,
}

/// One way in which a step can be answered.
#[derive(Debug)]
struct AccessOption {
    name: &'static str,
    /// The bytes that it is estimated to read.
    bytes: u64,
    is_best: bool,
    /// The paths that it needs, and that the present storage lacks. `None` if it lacks nothing.
    lacks: Option<Vec<String>>,
}

/// Something to store.
#[derive(Debug)]
struct Recommendation {
    paths: Vec<String>,
    /// Their estimated size.
    bytes: u64,
    /// With what is stored already.
    scope: Projection,
}

/// Advises on the jobs of a workload over `collection`, within `budget` bytes of new storage. It stores the
/// partitions that are missing, and nothing else.
pub fn advise(
    collection: &Arc<Collection>,
    jobs: &[Job],
    budget: Option<u64>,
    settings: &Settings,
) -> Result<Advice, RunError> {
    // The steps are planned as they would be once the partitions are stored.
    let large = cache::folder_index::divide(collection).1;
    let documents = cache::partitions(&large, settings)
        .filter_map(Result::transpose)
        .collect::<Result<_, _>>()?;
    let needs = StepNeeds::of_steps(jobs);
    let survey = InputSurvey::of(collection, documents, &needs, settings)?;
    let strategy =
        survey.present_index.as_ref().map_or(IndexStrategy::Lup, |present| present.strategy);
    let mut trials = SampleTrials::new(&survey, &needs, strategy, settings);
    let is_served = |storage| {
        (0..needs.len()).filter(|&step| survey.lacks(storage, &needs[step]).is_none()).collect()
    };
    let present = StorageChoice {
        packed: is_served(StorageKind::Packed),
        indexed: is_served(StorageKind::Index),
    };
    let chosen = choice::choose(&mut trials, &present, budget)?;
    let is_limited = budget.is_some() && choice::choose(&mut trials, &present, None)? != chosen;
    let mut recommend = |storage| {
        let steps = chosen.added(&present, storage);
        let mut scope = needs::scope(&needs, &steps, storage);
        let (paths, bytes) = (needs::describe(&scope, storage), trials.size(&steps, storage)?);
        survey.present_scope(storage).into_iter().for_each(|present| scope.include(present));
        Ok::<_, RunError>((!steps.is_empty()).then_some(Recommendation { paths, bytes, scope }))
    };
    let (pack, index) = (recommend(StorageKind::Packed)?, recommend(StorageKind::Index)?);
    let step = |(step, own): (usize, &StepNeeds)| {
        let ways = choice::ways(&mut trials, step)?;
        Ok(StepAdvice { text: own.text.clone(), remark: own.remark.clone(), ways })
    };
    Ok(Advice {
        input_bytes: survey.bytes(),
        budget,
        steps: needs.iter().enumerate().map(step).collect::<Result<_, RunError>>()?,
        strategy,
        pack,
        index,
        is_limited,
        is_applied: false,
        collection: Arc::clone(collection),
        large: Arc::clone(&survey.large),
    })
}

impl Advice {
    /// Builds what is recommended. What was stored before stays.
    pub fn apply(&mut self, settings: &Settings) -> Result<(), RunError> {
        if let Some(Recommendation { scope, .. }) = &self.index {
            let definition =
                IndexDefinition { strategy: self.strategy, scope: Arc::new(scope.clone()) };
            cache::build_index(&self.collection, &definition, settings)?;
        }
        if let Some(Recommendation { scope, .. }) = &self.pack {
            cache::partition_and_pack(&self.large, Some(scope), settings)?;
        }
        self.is_applied = true;
        Ok(())
    }
}
