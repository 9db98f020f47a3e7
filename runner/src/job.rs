//! A query with its inputs, planned and ready to run.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_combiner::splice::Summary;
use xcleave_partitioner::{Collection, Overlap};
use xcleave_static_analyzer::pattern::{Pattern, pattern_of};
use xcleave_static_analyzer::{Explanation, Operator, Plan, Scan, Sink, SourceId, Strategy};
use xcleave_tables::Declared;
use xcleave_xml::project::{Detail, Projection};
use xcleave_xquery::output::Output;
use xcleave_xquery::{Environment, Inputs, Program};

use crate::cluster::Assembly;
use crate::execute::remote::obstacle;
use crate::execute::{Destination, Remainder};
use crate::sources::Library;
use crate::{Pass, Recipe, RunError, Settings, Sources, Stats, indexing};

/// One run of a query or an update.
pub struct Job {
    pub(crate) plan: Plan,
    /// The documents of each source of the plan.
    pub(crate) collections: Vec<Option<Arc<Collection>>>,
    /// The files that are in several of them.
    pub(crate) overlap: Overlap,
    pub(crate) bindings: Inputs,
    pub(crate) settings: Settings,
    /// What an executor makes the same job from.
    pub(crate) description: Vec<u8>,
    /// The query before it was planned.
    compiled: Program,
}

impl Job {
    /// Plans `program`. `bindings` give its variables and resources, and `sources` its context item.
    pub fn new(
        program: Program,
        bindings: Inputs,
        sources: Sources,
        settings: &Settings,
    ) -> Result<Self, RunError> {
        let original = program.clone();
        let mut library = Library::new(&sources, settings, &bindings, &original);
        let mut plan = xcleave_static_analyzer::plan(program, &mut library);
        let collections: Vec<_> =
            library.opened.into_iter().map(|(.., collection)| collection).collect();
        let overlap = Overlap::of(&collections);
        plan.reads_other_documents |= !overlap.is_empty();
        Ok(Self {
            plan,
            collections,
            overlap,
            bindings,
            settings: settings.clone(),
            description: Vec::new(),
            compiled: original,
        })
    }

    /// Sets what the [engine](crate::cluster::Engine) gets with each task, to make the same job from.
    pub fn described(self, description: Vec<u8>) -> Self {
        Self { description, ..self }
    }

    /// The query as it is evaluated.
    pub fn program(&self) -> &Program {
        &self.plan.program
    }

    /// What the text of the query says of its items.
    pub fn declared(&self) -> Declared {
        Declared::of(&self.compiled)
    }

    /// The documents that the command names, if the query reads them.
    pub fn input(&self) -> Option<Arc<Collection>> {
        self.collections[self.plan.input?.0].clone()
    }

    /// What the run will do.
    pub fn explain(&self) -> Explanation {
        let mut explanation = Explanation::of(&self.plan);
        indexing::explain(self, &mut explanation);
        explanation
    }

    /// Each scan, and what a part must match to give it anything.
    pub(crate) fn patterns(&self) -> Vec<(&Scan, Pattern)> {
        let environment =
            Environment::new(Arc::new(self.plan.program.clone()), self.bindings.clone());
        self.plan
            .scans()
            .map(|(stage, scan)| (scan, pattern_of(&self.plan, stage, &environment)))
            .collect()
    }

    /// All that the run needs of its input, if it reads it.
    pub fn projection(&self) -> Option<Projection> {
        let input = self.plan.input?;
        let scanned = self
            .plan
            .scans()
            .filter(|(_, scan)| scan.source == input)
            .map(|(_, scan)| &scan.projection);
        let mut needs =
            scanned.chain(self.plan.sources[input.0].held.as_ref().map(|held| &*held.projection));
        let mut all = needs.next()?.clone();
        needs.for_each(|more| all.include(more));
        Some(all)
    }

    /// What its parts are made of, if its result is its results on any shares of the input, one after the other.
    pub fn divisible(&self) -> Option<Recipe> {
        let plan = &self.plan;
        let &Operator::Results(id) = plan.operator(&plan.program.body.expr)? else { return None };
        let scan = plan[id]
            .scan
            .as_ref()
            .filter(|scan| scan.needs.is_empty() && Some(scan.source) == plan.input)?;
        let is_all =
            matches!(plan[id].sink, Sink::Stream { limit: None, .. }) && plan.scans().count() == 1;
        let (_, pattern) = self.patterns().pop()?;
        let recipe = Recipe {
            projection: Arc::new(scan.projection.clone()),
            pattern,
            ..Recipe::bare(Detail::Starts)
        };
        (is_all && plan.is_repeatable(id) && plan.strategy() == Strategy::Partitioned)
            .then_some(recipe)
    }

    /// The same job on one share of its input.
    pub fn within(self, share: &Arc<crate::cluster::Share>) -> Self {
        Self { settings: share.settings(&self.settings), ..self }
    }

    /// What the output of the query must write to for the results of executors to pass this process by. `None` means
    /// that there will be none.
    pub fn assembly(&mut self) -> Option<Arc<Assembly>> {
        let (_, scan) = self.plan.scans().next().filter(|_| obstacle(&self.plan).is_none())?;
        let assembly = Assembly::of(self.collections[scan.source.0].as_ref()?, &self.settings)?;
        Some(Arc::clone(self.settings.sharing.assembly.insert(Arc::new(assembly))))
    }

    /// Writes the result to `output`, which the caller then finishes.
    pub fn query(self, output: &mut Output<'_>) -> Result<Stats, RunError> {
        self.run(|remainder| remainder.query(output)).map(|(stats, ())| stats)
    }

    /// Writes each input, changed, to `destination`. Gives the changes by the name of the input.
    pub fn update(
        self,
        destination: &mut dyn Destination,
    ) -> Result<(Stats, Vec<(String, Summary)>), RunError> {
        self.run(|remainder| remainder.update(destination))
    }

    fn run<T>(
        self,
        action: impl FnOnce(&Remainder) -> Result<T, RunError>,
    ) -> Result<(Stats, T), RunError> {
        let (settings, strategy) = (self.settings.clone(), self.plan.strategy());
        let mut expected = Some(0);
        for (index, collection) in self.collections.iter().enumerate() {
            let Some(collection) = collection else { continue };
            if settings.sharing.memo.is_some() {
                indexing::refresh(collection, &settings);
            }
            let passes = self.plan.passes(SourceId(index));
            if passes > 1 {
                collection.make_rereadable()?;
            }
            expected = expected
                .zip(collection.plain_length())
                .map(|(sum, length)| sum + length * passes as u64);
        }
        settings.monitor.bytes_expected.fetch_max(expected.unwrap_or(0), Relaxed);
        let remainder = Remainder::new(self)?;
        let outcome = action(&remainder).map_err(|error| remainder.locate(error))?;
        remainder.report_sorted_as_text();
        drop(remainder);
        Ok((Stats::of(&settings, strategy), outcome))
    }
}

/// Checks that the inputs are well-formed, and gives `found` the first fault of each document until it fails.
pub fn check<E>(
    sources: Sources,
    settings: &Settings,
    found: impl FnMut(RunError) -> Result<(), E>,
) -> Result<Stats, E> {
    if let Some(collection) = sources.collection() {
        settings.monitor.bytes_expected.store(collection.plain_length().unwrap_or(0), Relaxed);
        let recipe = Recipe { goes_past_faults: true, ..Recipe::bare(Detail::Starts) };
        let pass = Pass::new(collection, recipe, settings, |part| ((), Some(part)));
        pass.filter_map(Result::err).try_for_each(found)?;
    }
    Ok(Stats::of(settings, Strategy::Partitioned))
}

pub(crate) fn read_through(
    collection: &Arc<Collection>,
    settings: &Settings,
) -> Result<(), RunError> {
    Pass::new(collection, Recipe::bare(Detail::Starts), settings, |part| ((), Some(part)))
        .try_for_each(|event| event.map(drop))
}
