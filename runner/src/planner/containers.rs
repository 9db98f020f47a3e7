//! Rule: in a document that is larger than the budget, an element below the root may hold as many records as a root
//! does. The start of the document shows whether it is laid out like that.

use std::sync::Arc;

use xcleave_partitioner::{Collection, Part};
use xcleave_xml::QName;
use xcleave_xml::project::PositionDetail;

use crate::Settings;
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
    let long_ones = move |part: Part| {
        let open = part.ancestors().iter().take_while(|element| element.offset <= half);
        ((part.end() / 2 > half).then(|| open.map(|it| it.name.clone()).collect()), Some(part))
    };
    let spec = PartSpec::without_nodes(PositionDetail::Starts);
    let pass =
        Scheduler::new(spec, &settings.uncounted()).at_most(2).cutting(collection, long_ones);
    // A fault is left to the pass that the query makes.
    pass.results().map_while(Result::ok).flatten().next().unwrap_or_default()
}
