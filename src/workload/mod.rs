//! Queries and updates that run together on one input.

mod file;

use std::path::{Path, PathBuf};

use crate::query::read_text;
use crate::{Error, ErrorKind, Format, Location, Query};

/// The steps of a workload file. [`Run::workload`](crate::Run::workload) runs them.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
/// # std::fs::write("nightly.toml", "input = 'auction.xml'\nstep = [{ query = 'count(//item)' }]").unwrap();
/// use xcleave::{Run, Target, Workload};
///
/// let workload = Workload::from_file("nightly.toml")?;
/// let report = Run::new().workload(&workload, Target::writer(&mut std::io::stdout()))?;
/// println!("{} steps in {} passes", report.steps.len(), report.stats.passes);
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Workload {
    pub(crate) path: PathBuf,
    pub(crate) input: PathBuf,
    pub(crate) document_output: DocumentOutput,
    pub(crate) steps: Vec<WorkloadStep>,
    /// Has the variables and namespaces of all steps.
    bindings: Query,
}

/// What becomes of the updated document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DocumentOutput {
    Nothing,
    As(PathBuf),
    InPlace,
}

#[derive(Clone, Debug)]
pub(crate) struct WorkloadStep {
    pub text: StepSource,
    pub output: Option<PathBuf>,
    pub format: Option<Format>,
    /// Where its expression, or the name of its file, stands in the workload file.
    location: Location,
}

#[derive(Clone, Debug)]
pub(crate) enum StepSource {
    Query(InlineExpression),
    Update(InlineExpression),
    File(PathBuf),
}

/// An expression in the workload file.
#[derive(Clone, Debug)]
pub(crate) struct InlineExpression {
    text: String,
    /// Where it starts, if it stands there without escapes.
    start: Option<Location>,
}

impl Workload {
    /// Reads a workload file. The paths in it are relative to its folder; the files that they name are read by the run.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Workload, Error> {
        file::parse(path.as_ref(), &read_text(path.as_ref())?)
    }

    /// Binds in every step the variables and namespaces that `query` binds. Its text is ignored.
    pub fn bindings_of(self, query: &Query) -> Workload {
        Workload { bindings: query.clone(), ..self }
    }

    /// What a run reads: the input, and the files of the steps.
    pub fn reads(&self) -> impl Iterator<Item = &Path> {
        let files = self.steps.iter().filter_map(|step| {
            if let StepSource::File(path) = &step.text { Some(path) } else { None }
        });
        std::iter::once(&self.input).chain(files).map(PathBuf::as_path)
    }

    pub(crate) fn query(&self, step: &WorkloadStep) -> Result<Query, Error> {
        Ok(match &step.text {
            StepSource::Query(inline) | StepSource::Update(inline) => {
                self.bindings.with_text(inline.text.clone(), &self.path)
            }
            StepSource::File(path) => self.bindings.with_text(read_text(path)?, path),
        })
    }

    /// Adds the number of the step and its location in the workload file to an error, unless the input is at fault.
    pub(crate) fn error_in_step(&self, index: usize, error: Error) -> Error {
        let Some(step) = self.steps.get(index).filter(|_| error.kind() != ErrorKind::Input) else {
            return error;
        };
        let location = match (error.location(), &step.text) {
            (Some(inner), StepSource::Query(inline) | StepSource::Update(inline))
                if inner.file == step.location.file =>
            {
                inline.locate(inner)
            }
            (location, _) => location.cloned(),
        };
        error
            .within(format_args!("step {}", index + 1))
            .at(Some(location.unwrap_or_else(|| step.location.clone())))
    }
}

impl InlineExpression {
    /// Translates a location in the expression into one in the workload file.
    fn locate(&self, inner: &Location) -> Option<Location> {
        let start = self.start.as_ref()?;
        if inner.line > 1 {
            return Some(Location { line: start.line + inner.line - 1, ..inner.clone() });
        }
        let highlight = start.highlight.start + inner.highlight.start
            ..start.highlight.start + inner.highlight.end;
        Some(Location { column: start.column + inner.column - 1, highlight, ..start.clone() })
    }
}
