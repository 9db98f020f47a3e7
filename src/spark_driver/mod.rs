//! The driver's connection to Apache Spark. It knows tasks only as bytes; `run::spark` makes and performs them.

pub mod frames;
mod session;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use session::Session;
use xcleave_cluster::{Cluster, TaskOutputStore};
use xcleave_xml::storage::{Remote, Url};

/// Where a run's tasks go.
pub struct Spark {
    master: String,
    work_folder: Option<PathBuf>,
    output: Option<PathBuf>,
    connection: OnceLock<Connection>,
}

struct Connection {
    cluster: Arc<Cluster>,
    outputs: Arc<TaskOutputStore>,
    session: Session,
}

impl Spark {
    /// The cluster of `master`. Tasks leave their results below `work_folder`, or by default beside `output`.
    pub fn new(master: String, work_folder: Option<PathBuf>, output: Option<PathBuf>) -> Self {
        Self { master, work_folder, output, connection: OnceLock::new() }
    }

    /// The cluster, whose tasks each get `setup`. Spark itself starts with the first task.
    pub(crate) fn connect(
        &self,
        setup: Vec<u8>,
        input: Option<&PathBuf>,
        remote: &Remote,
    ) -> Arc<Cluster> {
        let connection = self.connection.get_or_init(|| {
            let outputs = Arc::new(TaskOutputStore::within(&self.work_folder(input), remote));
            let session = Session::new(self.master.clone(), setup, outputs.folder().into());
            let cluster = Arc::new(Cluster::new(session.clone(), Arc::clone(&outputs)));
            Connection { cluster, outputs, session }
        });
        Arc::clone(&connection.cluster)
    }

    /// The key `spark` of `--stats`.
    pub(crate) fn stats(&self) -> serde_json::Value {
        let connection = self.connection.get();
        let [start, stop] = connection.map(|open| open.session.times()).unwrap_or_default();
        serde_json::json!({
            "tasks": connection.map_or(0, |open| open.cluster.tasks()),
            "bytes_shuffled": connection.map_or(0, |open| open.cluster.bytes_shuffled()),
            "start_seconds": start.as_secs_f64(),
            "stop_seconds": stop.as_secs_f64(),
        })
    }

    /// Ends the Spark context, and removes what its tasks have left.
    pub(crate) fn stop(&self) {
        if let Some(Connection { outputs, session, .. }) = self.connection.get() {
            session.stop();
            outputs.remove();
        }
    }

    /// The executors must see the input, and probably see the output.
    fn work_folder(&self, input: Option<&PathBuf>) -> PathBuf {
        let beside = |path: &PathBuf| match Url::of(path) {
            Some(url) => {
                let key = url.key.rsplit_once('/').map_or("", |(prefix, _)| prefix).into();
                Some(Url { key, ..url }.path())
            }
            None => Some(std::path::absolute(path).ok()?.parent()?.into()),
        };
        let near = self.output.as_ref().or(input).filter(|_| !self.master.starts_with("local"));
        let folder = self.work_folder.clone().or_else(|| near.and_then(beside));
        match folder.unwrap_or_else(xcleave_xml::storage::temporary_folder) {
            prefix if Url::of(&prefix).is_some() => prefix,
            folder => std::path::absolute(&folder).unwrap_or(folder),
        }
    }
}
