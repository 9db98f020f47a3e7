//! Has the updates of a workload write each new version of the input where the executors can read it.

use std::io::{self, Write};
use std::sync::Arc;

use xcleave_cluster::{Cluster, NewVersion};
use xcleave_workload::{VersionStore, VersionWriter};
use xcleave_xml::storage::Blob;

pub(in crate::run) struct ClusterVersions(pub Arc<Cluster>);

struct Version(NewVersion);

impl VersionStore for ClusterVersions {
    fn create(&self) -> io::Result<Box<dyn VersionWriter>> {
        Ok(Box::new(Version(self.0.new_version().map_err(io::Error::other)?)))
    }
}

impl VersionWriter for Version {
    fn writer(&mut self) -> &mut dyn Write {
        self.0.writer()
    }

    fn commit(self: Box<Self>) -> io::Result<Blob> {
        self.0.commit().map_err(io::Error::other)
    }
}
