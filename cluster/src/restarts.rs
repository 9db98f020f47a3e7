//! The restart points that a task needs to decode its share. They come with the task, since only the driver has the cache.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use xcleave_partitioner::Extent;
use xcleave_xml::input::{RestartPoint, RestartPoints};

/// Some restart points of a document.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ShareRestarts {
    /// The offset in the text and the bit in the file of each.
    points: Vec<(u64, u64)>,
    states: Vec<Vec<u8>>,
    text_length: u64,
}

impl ShareRestarts {
    /// The point before and the point after each of `extents`. A task decodes straight through those between.
    pub fn around(extents: &[Extent], all: &RestartPoints) -> Self {
        let around = |extent: &Extent| {
            let bytes = extent.bytes_read();
            [all.count_up_to(bytes.start).checked_sub(1), Some(all.count_up_to(bytes.end))]
        };
        let indexes: BTreeSet<usize> = extents.iter().flat_map(around).flatten().collect();
        let loaded = |index: usize| {
            let &RestartPoint { offset, bit } = all.all().get(index)?;
            Some(((offset, bit), all.state(index)?))
        };
        let (points, states) = indexes.into_iter().filter_map(loaded).unzip();
        Self { points, states, text_length: all.text_length() }
    }

    pub fn into_points(self) -> RestartPoints {
        let points = self.points.into_iter().map(|(offset, bit)| RestartPoint { offset, bit });
        RestartPoints::new(points.collect(), self.text_length, move |index| {
            self.states.get(index).cloned()
        })
    }
}
