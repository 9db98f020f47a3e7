//! Apache Spark as the engine of a run. This is for the `xcleave` command alone, which must be the running program,
//! and may change in any release.
//!
//! The driver's `session` starts the Python package, which owns the Spark context. For each task that starts this
//! program again on an executor, where [`serve`] performs it. The PySpark data source asks for a plan and for tasks
//! in the same way.

mod frames;
mod session;
mod setup;
mod source;
mod task;
mod versions;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use session::Session;
use setup::Setup;
pub use source::{Subject, plan, plan_text, read, read_query};
pub use task::serve;
pub(super) use versions::ClusterVersions;
use xcleave_cluster::{Cluster, ClusterJob, TaskOutputStore, encode};
use xcleave_runner::{Input, RunError};
use xcleave_xml::storage::Url;

use super::Run;
use crate::{Error, Handle, Query};

/// Where a run's tasks go.
pub struct Spark {
    master: String,
    work_folder: Option<PathBuf>,
    output: Option<PathBuf>,
    engaged: OnceLock<(Arc<Cluster>, Arc<TaskOutputStore>, Session)>,
}

impl Spark {
    /// The cluster of `master`. Tasks leave their results below `work_folder`, or by default beside `output`.
    pub fn new(master: String, work_folder: Option<PathBuf>, output: Option<PathBuf>) -> Self {
        Self { master, work_folder, output, engaged: OnceLock::new() }
    }

    /// Makes it the engine of `run`.
    pub fn take(self, run: Run) -> Run {
        run.handle.spark.get_or_init(|| self);
        run
    }

    /// What Spark has done for a run, if it is its engine.
    pub fn figures(handle: &Handle) -> Option<serde_json::Value> {
        let engaged = handle.spark.get()?.engaged.get();
        let [start, stop] = engaged.map(|(.., session)| session.times()).unwrap_or_default();
        Some(serde_json::json!({
            "tasks": engaged.map_or(0, |(cluster, ..)| cluster.tasks()),
            "bytes_shuffled": engaged.map_or(0, |(cluster, ..)| cluster.bytes_shuffled()),
            "start_seconds": start.as_secs_f64(),
            "stop_seconds": stop.as_secs_f64(),
        }))
    }

    /// Ends the Spark context, and removes what its tasks have left.
    pub(crate) fn stop(&self) {
        if let Some((_, outputs, session)) = self.engaged.get() {
            session.stop();
            outputs.remove();
        }
    }

    /// The executors must see the input, and probably see the output.
    fn work_folder(&self, input: Option<&PathBuf>) -> PathBuf {
        let beside = |path: &PathBuf| match Url::of(path) {
            Some(url) => Some(
                Url {
                    key: url.key.rsplit_once('/').map_or("", |(prefix, _)| prefix).into(),
                    ..url
                }
                .path(),
            ),
            None => Some(std::path::absolute(path).ok()?.parent()?.into()),
        };
        let near = self.output.as_ref().or(input).filter(|_| !self.master.starts_with("local"));
        let folder = self
            .work_folder
            .clone()
            .or_else(|| near.and_then(beside))
            .unwrap_or_else(std::env::temp_dir);
        if Url::of(&folder).is_some() {
            folder
        } else {
            std::path::absolute(&folder).unwrap_or(folder)
        }
    }
}

impl Run {
    /// Gives the run its cluster, if Spark is the engine. Spark starts with the first task.
    pub(super) fn engage(&mut self) -> Result<(), RunError> {
        let Some(spark) = self.handle.spark.get() else { return Ok(()) };
        let Some(setup) = Setup::of(self) else {
            self.note("this runs locally, because the input is a pipe".into());
            return Ok(());
        };
        let outputs = Arc::new(TaskOutputStore::within(
            &spark.work_folder(setup.inputs.first()),
            &self.settings.reading.remote,
        ));
        let session = Session::new(spark.master.clone(), encode(&setup)?, outputs.folder().into());
        let cluster = Arc::new(Cluster::new(session.clone(), Arc::clone(&outputs)));
        self.cluster =
            Some(Arc::clone(&spark.engaged.get_or_init(|| (cluster, outputs, session)).0));
        Ok(())
    }

    /// What has the cluster run a job of this query, if there is one.
    pub(super) fn on_cluster(&self, query: &Query) -> Option<ClusterJob> {
        let cluster = self.cluster.as_ref()?;
        Some(ClusterJob::new(cluster, encode(&query.describe()).unwrap_or_default()))
    }
}

/// The path of an input, unless it means something else to another process.
fn shared_path(input: &Input) -> Option<&Path> {
    let Input::Path(path) = input else { return None };
    let is_own = ["/dev/stdin", "/dev/fd", "/proc"].iter().any(|own| path.starts_with(own));
    let is_pipe = path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    (!is_own && !is_pipe).then_some(path)
}

/// Refuses to work for another version of the Python package.
pub fn check_version(package: &str) -> Result<(), Error> {
    let own = env!("CARGO_PKG_VERSION");
    if package == own {
        return Ok(());
    }
    let message = format!(
        "xcleave is version {own}, but the Python package xcleave-spark is version {package}"
    );
    Err(Error::new(crate::ErrorKind::System, message).advise("install the same version of both"))
}
