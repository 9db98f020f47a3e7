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

/// The names of the root and of the elements below it that hold the first records. None unless the document is large.
pub(crate) fn containers(collection: &Arc<Collection>, settings: &Settings) -> Vec<QName> {
    let length = collection.kept_inputs().next().and_then(|input| input.blob()?.length().ok());
    if !collection.is_single() || settings.is_on_cluster || length <= Some(settings.memory) {
        return Vec::new();
    }
    let half = settings.part_size.saturating_mul(PARTS / 2);
    let long_ones = move |open: &[Arc<OpenElement>], end: u64| {
        let open = open.iter().take_while(|element| element.offset <= half);
        (end / 2 > half).then(|| open.map(|element| element.name.clone()).collect())
    };
    // Decoding or fetching those parts would take longer than a look-up in an index.
    if let Some(stored) = stored_documents(collection, settings).and_then(|mut all| all.next()?) {
        let mut parts = stored.partition.parts();
        return parts.find_map(|it| long_ones(it.ancestors(), it.range().end)).unwrap_or_default();
    }
    let spec = PartSpec::without_nodes(PositionDetail::Starts);
    let of_part = move |part: Part| (long_ones(part.ancestors(), part.end()), Some(part));
    let pass = Scheduler::new(spec, &settings.uncounted()).at_most(2).cutting(collection, of_part);
    // A fault is left to the pass that the query makes.
    pass.results().map_while(Result::ok).flatten().next().unwrap_or_default()
}
