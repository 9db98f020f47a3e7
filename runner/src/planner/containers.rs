//! Rule: in a document that is larger than the budget, an element below the root may hold as many records as a root
//! does. The start of the document shows whether it is laid out like that.

use std::sync::Arc;

use xcleave_partitioner::{Collection, Part};
use xcleave_xml::QName;
use xcleave_xml::project::PositionDetail;
use xcleave_xml::scan::OpenElement;

use crate::Settings;
use crate::cache::stored_documents;
use crate::scheduler::{PartSpec, Scheduler};

/// So many parts are looked at. An element that spans the second half of them holds records.
const PARTS: u64 = 16;
/// If more parts than this start in a new child of the root, or in none, the root holds the records itself.
const MOST_CHANGES: usize = 3;

/// The names of the root and of the elements below it that hold the first records. None unless the document is large.
pub(crate) fn containers(collection: &Arc<Collection>, settings: &Settings) -> Vec<QName> {
    let length = collection.kept_inputs().next().and_then(|input| input.blob()?.length().ok());
    if !collection.is_single() || settings.is_on_cluster || length <= Some(settings.memory) {
        return Vec::new();
    }
    // Decoding or fetching those parts would take longer than a look-up in an index.
    if let Some(stored) = stored_documents(collection, settings).and_then(|mut all| all.next()?) {
        let parts = stored.partition.parts().map(|it| (it.ancestors().to_vec(), it.range().end));
        return long_elements(parts, settings.part_size);
    }
    let spec = PartSpec::without_nodes(PositionDetail::Starts);
    let of_part = |part: Part| ((part.ancestors().to_vec(), part.end()), Some(part));
    let pass = Scheduler::new(spec, &settings.uncounted()).at_most(2).cutting(collection, of_part);
    // A fault is left to the pass that the query makes.
    long_elements(pass.results().map_while(Result::ok), settings.part_size)
}

/// Each part comes as the elements that are open at its start, and the offset of its end.
fn long_elements(
    parts: impl Iterator<Item = (Vec<Arc<OpenElement>>, u64)>,
    part_size: u64,
) -> Vec<QName> {
    let half = part_size.saturating_mul(PARTS / 2);
    let (mut record, mut changes) = (None, 0);
    for (open, end) in parts {
        let own = open.get(1).map(|element| element.offset);
        changes += usize::from(own.is_none() || std::mem::replace(&mut record, own) != own);
        if end / 2 > half || changes > MOST_CHANGES {
            let depth = if changes > MOST_CHANGES { 1 } else { open.len() };
            let long = open.iter().take(depth).take_while(|element| element.offset <= half);
            return long.map(|element| element.name.clone()).collect();
        }
    }
    Vec::new()
}
