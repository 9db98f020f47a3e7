//! What a step of a workload asks of the input, in terms of what can be stored.

use std::collections::BTreeSet;
use std::sync::Arc;

use xcleave_runner::Job;
use xcleave_runner::plan::{Operator, Sink};
use xcleave_static_analyzer::pattern::{EdgeAxis, Pattern, Subject};
use xcleave_xml::project::{Need, Projection, ProjectionPathId, Reach, Test};

/// Some steps, by their index.
pub(super) type Steps = BTreeSet<usize>;

/// A kind of stored data that can be limited to paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum StorageKind {
    Packed,
    Index,
}

pub(super) struct StepNeeds {
    pub text: String,
    pub remark: Option<String>,
    /// How often it goes through the input; never if it reads what an update has made of that.
    pub passes: u64,
    /// The nodes that it reads. Absent if it reads none that stored data could spare it.
    pub projection: Option<Arc<Projection>>,
    pub pattern: Pattern,
    /// Whether an update shares its pass, which then needs the source.
    pub needs_source: bool,
}

impl StepNeeds {
    pub fn of_steps(jobs: &[Job]) -> Vec<Self> {
        let first_update = jobs.iter().position(|job| job.program().is_updating);
        let step = |(step, job): (usize, &Job)| {
            let mut own = Self { needs_source: first_update.is_some(), ..Self::of(job) };
            if first_update == Some(step) {
                own.remark = Some("an update also copies the parts that it does not read".into());
            } else if let Some(writer) = first_update.filter(|&it| it < step).map(|it| it + 1) {
                let remark = format!(
                    "reads what step {writer} makes of the input, of which nothing is stored"
                );
                (own.remark, own.passes, own.projection) = (Some(remark), 0, None);
            }
            own
        };
        jobs.iter().enumerate().map(step).collect()
    }

    /// What the passes of its physical plan read of the input.
    fn of(job: &Job) -> Self {
        let (physical, input) = (job.physical_plan(), job.logical_plan().input);
        let passes: Vec<_> =
            input.into_iter().flat_map(|input| physical.passes_over(input)).collect();
        let (mut projection, mut patterns, mut is_counted) =
            (Projection::default(), Vec::new(), false);
        for pass in &passes {
            if pass.sink == Sink::HeldTrees || pass.operators.iter().any(Operator::needs_parts) {
                projection.include(&pass.read.spec.projection);
                patterns.push(pass.read.spec.pattern.clone());
            }
            for operator in &pass.operators {
                is_counted |= matches!(operator, Operator::StoredCount(..));
                if let Operator::PackedAggregate(_, column) = operator {
                    projection.include(&column.projection);
                    patterns.push(Pattern::ALWAYS);
                }
            }
        }
        let reads_nodes = !patterns.is_empty();
        let remark = match is_counted {
            true => "is answered by the counts in the partition",
            false => "reads no node of the input",
        };
        let text = job.program().modules.first().map_or("", |module| &module.text);
        Self {
            text: xcleave_xml::chars::collapse(text),
            remark: (!reads_nodes).then(|| remark.into()),
            passes: passes.len() as u64,
            projection: reads_nodes.then(|| Arc::new(projection)),
            pattern: Pattern::any(patterns),
            needs_source: false,
        }
    }

    /// The nodes that a kind of storage must hold to serve it.
    pub fn scope(&self, storage: StorageKind) -> Projection {
        let mut scope = Projection::default();
        match (&self.projection, storage) {
            (None, _) => {}
            (Some(projection), StorageKind::Packed) => scope.include(projection),
            (Some(_), StorageKind::Index) => {
                add_tested(&self.pattern, Projection::DOCUMENT, &mut scope)
            }
        }
        scope
    }
}

/// The steps that stored data may serve.
pub(super) fn readers(needs: &[StepNeeds]) -> Steps {
    (0..needs.len()).filter(|&step| needs[step].projection.is_some()).collect()
}

/// The nodes that a kind of storage must hold to serve these steps.
pub(super) fn scope(needs: &[StepNeeds], steps: &Steps, storage: StorageKind) -> Projection {
    let mut scope = Projection::default();
    steps.iter().for_each(|&step| scope.include(&needs[step].scope(storage)));
    scope
}

/// Adds the nodes whose values and words a pattern tests.
fn add_tested(pattern: &Pattern, mut path: ProjectionPathId, scope: &mut Projection) {
    match pattern {
        _ if !pattern.tests_content() => return,
        Pattern::Has(Subject::Attribute(name), _) => {
            let attribute = scope.step(path, Reach::Attribute, Test::Named(name.clone()));
            scope.require(attribute, Need::Node);
        }
        Pattern::Has(..) => scope.require(path, Need::Text),
        Pattern::Step(edge, _) => {
            let reach = match edge.direction {
                EdgeAxis::Itself => Reach::Itself,
                EdgeAxis::Child => Reach::Child,
                EdgeAxis::Descendant => Reach::Descendant,
                EdgeAxis::DescendantOrSelf => Reach::DescendantOrSelf,
            };
            path = scope.step(path, reach, Test::Named(edge.name.clone()));
        }
        Pattern::All(_) | Pattern::Any(_) => {}
    }
    pattern.operands().iter().for_each(|operand| add_tested(operand, path, scope));
}

/// The paths of a scope that ask for something, and that no path before them includes.
pub(super) fn wanted_paths(scope: &Projection) -> impl Iterator<Item = ProjectionPathId> {
    scope.ids().filter(|&path| {
        let mut outer = std::iter::successors(scope.parent(path), |&path| scope.parent(path));
        let least = if path == Projection::DOCUMENT { Need::Text } else { Need::Node };
        scope.need(path) >= least && outer.all(|outer| scope.need(outer) < Need::Subtree)
    })
}

/// Those paths as a query would write them. One of which only the tags are packed says so.
pub(super) fn describe(scope: &Projection, storage: StorageKind) -> Vec<String> {
    wanted_paths(scope).map(|path| describe_path(scope, path, storage)).collect()
}

pub(super) fn describe_path(
    scope: &Projection,
    path: ProjectionPathId,
    storage: StorageKind,
) -> String {
    let is_bare =
        storage == StorageKind::Packed && scope.need(path) == Need::Node && !scope.is_leaf(path);
    format!("{}{}", scope.describe(path), if is_bare { " (without content)" } else { "" })
}

/// The projection that has just one path of `scope`.
pub(super) fn only(scope: &Projection, path: ProjectionPathId) -> Projection {
    let steps: Vec<ProjectionPathId> =
        std::iter::successors(Some(path), |&path| scope.parent(path)).collect();
    let mut only = Projection::default();
    let last = steps.iter().rev().skip(1).fold(Projection::DOCUMENT, |from, &step| {
        let (reach, test) = scope.last_step(step);
        only.step(from, reach, test.clone())
    });
    only.require(last, scope.need(path));
    only
}
