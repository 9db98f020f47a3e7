//! A query with its inputs, ready to be planned and run.

use std::sync::Arc;

use xcleave_combiner::splice::ChangeSummary;
use xcleave_partitioner::{Collection, Overlap};
use xcleave_static_analyzer::{
    Explanation, HostOp, LogicalPlan, SourceId, StageSink, Strategy, UpdateMode,
};
use xcleave_tables::InferredItems;
use xcleave_xml::project::Projection;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Environment, Inputs, Program};

use crate::catalog::FileCatalog;
use crate::execute::{Backend, BoundQuery, Local, Remainder};
use crate::plan::{PhysicalPlan, forecast_indexes};
use crate::planner::{self, Planner};
use crate::scheduler::PartSpec;
use crate::{Destination, RunError, Settings, Sources, Stats};

/// One run of a query or an update.
pub struct Job {
    /// The logical plan, with all that it is bound to.
    pub query: BoundQuery,
    /// What runs its passes.
    pub backend: Box<dyn Backend>,
    /// The files that are in several of its sources.
    overlap: Overlap,
    /// The query before it was planned.
    compiled: Program,
}

impl Job {
    /// Makes the logical plan. `bindings` give the query its variables and resources, and `sources` its context item.
    pub fn new(
        program: Program,
        bindings: Inputs,
        sources: Sources,
        settings: &Settings,
    ) -> Result<Self, RunError> {
        let compiled = program.clone();
        let mut catalog = FileCatalog::new(&sources, settings, &bindings, &compiled);
        let mut plan = xcleave_static_analyzer::plan(program, &mut catalog);
        let collections: Vec<_> =
            catalog.opened.into_iter().map(|(.., collection)| collection).collect();
        let overlap = Overlap::of(&collections);
        plan.reads_other_documents |= !overlap.is_empty();
        let settings = settings.clone();
        let query = BoundQuery {
            plan,
            collections,
            bindings,
            settings,
            codec: None,
            is_input_updated: false,
        };
        Ok(Self { query, backend: Box::new(Local), overlap, compiled })
    }

    /// The logical plan.
    pub fn logical_plan(&self) -> &LogicalPlan {
        &self.query.plan
    }

    /// The query as it is evaluated.
    pub fn program(&self) -> &Program {
        &self.query.plan.program
    }

    /// What the text of the query says of its items.
    pub fn declared(&self) -> InferredItems {
        InferredItems::of(&self.compiled)
    }

    /// The documents that the command names, if there are any.
    pub fn input(&self) -> Option<&Arc<Collection>> {
        Some(&self.query.collections[self.query.plan.input?.0])
    }

    /// Whether a file is in several of its sources. Its documents then get new identifiers when it runs.
    pub fn has_overlap(&self) -> bool {
        !self.overlap.is_empty()
    }

    /// How often it reads the documents that the command names, at the most.
    pub fn passes_over_input(&self) -> usize {
        let physical = self.with_planner(|planner| planner.plan(planner::Totals::FromParts));
        self.query.plan.input.map_or(0, |input| physical.passes_over(input).count())
    }

    /// Has it planned as an update even if it can change nothing, as `()` cannot. It then copies its input.
    pub fn make_update(&mut self) {
        self.query.plan.updating.get_or_insert(UpdateMode::Collected);
    }

    /// How it would run with the present cache.
    pub fn physical_plan(&self) -> PhysicalPlan {
        self.with_planner(|planner| planner.plan(self.backend.totals()))
    }

    /// Both plans, and what content indexes would save each scan.
    pub fn explain(&self) -> Explanation {
        let BoundQuery { plan, collections, settings, .. } = &self.query;
        let mut explanation = self.physical_plan().explain(plan);
        self.with_planner(|planner| {
            let reads = plan.scans().map(|(stage, scan)| {
                planner::read(&collections[scan.source.0], planner.spec_of(stage), settings)
            });
            forecast_indexes(reads, &mut explanation);
        });
        explanation
    }

    /// All that the run needs of its input, if it reads it.
    pub fn projection(&self) -> Option<Projection> {
        let (plan, input) = (&self.query.plan, self.query.plan.input?);
        let scanned =
            plan.scans().filter(|(_, scan)| scan.source == input).map(|(_, scan)| &scan.projection);
        let mut needs = scanned.chain(plan[input].held.as_ref().map(|held| &*held.projection));
        let mut all = needs.next()?.clone();
        needs.for_each(|more| all.include(more));
        Some(all)
    }

    /// What its parts are made of, if its result is its results on any runs of parts, one after the other.
    pub fn divisible(&self) -> Option<PartSpec> {
        let plan = &self.query.plan;
        let &HostOp::Results(id) = plan.operator(&plan.program.body.expr)? else { return None };
        let scan = plan[id].scan.as_ref()?;
        let is_all = matches!(plan[id].sink, StageSink::Stream { limit: None, .. })
            && scan.needs.is_empty()
            && Some(scan.source) == plan.input
            && plan.scans().count() == 1;
        (is_all && plan.is_repeatable(id) && plan.strategy() == Strategy::Partitioned)
            .then(|| self.with_planner(|planner| planner.spec_of(id)))
    }

    /// Writes the result to `output`, which the caller then finishes.
    pub fn query(self, output: &mut Output<'_>) -> Result<Stats, RunError> {
        self.run(|remainder| remainder.query(output)).map(|(stats, ())| stats)
    }

    /// Writes each input, changed, to `destination`. Gives the changes by the name of the input.
    pub fn update(
        mut self,
        destination: &mut dyn Destination,
    ) -> Result<(Stats, Vec<(String, ChangeSummary)>), RunError> {
        self.make_update();
        self.run(|remainder| remainder.update(destination))
    }

    /// Plans the passes, and runs those that read a source into memory. The others start when the remainder needs them.
    pub fn start(mut self) -> Result<Remainder, RunError> {
        if self.has_overlap() {
            self.overlap.unify(&mut self.query.collections);
        }
        let (physical, mut expected) = (self.physical_plan(), Some(0));
        for (index, collection) in self.query.collections.iter().enumerate() {
            let passes = physical.passes_over(SourceId(index)).count() as u64;
            if passes > 1 || planner::divides(&self.query.plan, collection) {
                collection.make_rereadable()?;
            }
            expected =
                expected.zip(collection.plain_length()).map(|(sum, length)| sum + length * passes);
        }
        self.query.settings.monitor.expect_bytes(expected.unwrap_or(0));
        Remainder::new(self.query, physical, self.backend)
    }

    fn run<T>(
        self,
        action: impl FnOnce(&Remainder) -> Result<T, RunError>,
    ) -> Result<(Stats, T), RunError> {
        let (settings, strategy) = (self.query.settings.clone(), self.query.plan.strategy());
        let remainder = self.start()?;
        let outcome = action(&remainder).map_err(|error| remainder.locate(error))?;
        remainder.report_sorted_as_text();
        drop(remainder);
        Ok((settings.stats(strategy), outcome))
    }

    fn with_planner<T>(&self, action: impl FnOnce(&Planner<'_>) -> T) -> T {
        let BoundQuery { plan: logical, collections, bindings, settings, .. } = &self.query;
        let environment = &Environment::new(Arc::new(logical.program.clone()), bindings.clone());
        action(&Planner { logical, collections, environment, settings })
    }
}
