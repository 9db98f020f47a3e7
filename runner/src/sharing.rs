//! What a job shares with other jobs.

use std::sync::Arc;

use xcleave_combiner::Codec;
use xcleave_partitioner::ChunkPool;

use crate::Memo;
use crate::cluster::Assembly;
use crate::execute::Twins;
use crate::workload::Seat;

/// A job's links to the other steps of its workload, to earlier runs and to its tasks. By default it has none.
#[derive(Clone, Default)]
pub struct Sharing {
    /// Its place in the passes over its input.
    pub(crate) seat: Option<Arc<Seat>>,
    pub(crate) twins: Option<Arc<Twins>>,
    /// Lets it read the rows that the others have encoded.
    pub(crate) codec: Option<Codec>,
    /// Lets chunks that have flowed from one step to another be filled again by any.
    pub(crate) chunks: Option<ChunkPool>,
    pub(crate) memo: Option<Arc<Memo>>,
    /// What its result is written to, if tasks may add their files to that.
    pub(crate) assembly: Option<Arc<Assembly>>,
    /// Whether it reads its input as earlier steps have changed it.
    pub(crate) is_updated: bool,
}

impl Sharing {
    /// The links of a run of a watch whose budget is `memory`.
    pub fn watched(memo: &Arc<Memo>, memory: u64) -> Self {
        Self { codec: Some(memo.codec(memory)), memo: Some(Arc::clone(memo)), ..Self::default() }
    }
}
