//! Apache Spark as the engine of a run. This is for the `xcleave` command alone, which must be the running program,
//! and may change in any release.
//!
//! The driver (`spark_driver`) starts the Python package, which owns the Spark context. For each task that starts this
//! program again on an executor, where [`serve`] performs it. The PySpark data source asks for a plan and for tasks
//! in the same way.

mod setup;
mod source;
mod task;
mod versions;

use std::path::Path;

use setup::TaskSetup;
pub use source::{RowSource, plan, read, read_query};
pub use task::serve;
pub(super) use versions::ClusterVersions;
use xcleave_cluster::{ClusterJob, encode};
use xcleave_runner::{Input, RunError};
pub use xcleave_tables::Typing;

use super::Run;
pub use crate::spark_driver::Spark;
use crate::{Error, Handle, Query};

impl Spark {
    /// Makes it the engine of `run`.
    pub fn attach(self, run: Run) -> Run {
        run.handle.spark.get_or_init(|| self);
        run
    }

    /// What Spark has done for a run, if it is its engine.
    pub fn stats_of(handle: &Handle) -> Option<serde_json::Value> {
        Some(handle.spark.get()?.stats())
    }
}

impl Run {
    /// Gives the run its cluster, if Spark is the engine. Spark starts with the first task.
    pub(super) fn connect_cluster(&mut self) -> Result<(), RunError> {
        let Some(spark) = self.handle.spark.get() else { return Ok(()) };
        let Some(setup) = TaskSetup::of(self) else {
            self.note("this runs locally, because the input is a pipe".into());
            return Ok(());
        };
        self.settings.is_on_cluster = true;
        self.cluster = Some(spark.connect(encode(&setup)?, setup.inputs.first(), self.remote()));
        Ok(())
    }

    /// What runs a job of this query on the cluster, if there is one.
    pub(super) fn on_cluster(&self, query: &Query) -> Option<ClusterJob> {
        let cluster = self.cluster.as_ref()?;
        Some(ClusterJob::new(cluster, encode(&query.serialized()).unwrap_or_default()))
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
