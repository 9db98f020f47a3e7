//! Runs sources of parts on one thread, in an order that makes the most of their guesses wrong.

use std::sync::Arc;

use xcleave_partitioner::{
    ChunkPool, Collection, Error, InputSpec, Part, PartSource, RangeSource, ReadOptions, Work,
    WorkerState,
};
use xcleave_xml::NodeRef;
use xcleave_xml::project::{PositionDetail, Projection};
use xcleave_xml::serialize::XmlWriter;

/// The parts, and the error after them. Five ranges are out at a time and come back last first, so
/// that four of them are guesses.
pub fn drain(
    mut source: impl PartSource,
    projection: Arc<Projection>,
    part_size: u64,
) -> (Vec<Part>, Result<(), Error>) {
    let mut worker = WorkerState::new(
        projection,
        PositionDetail::Spans,
        ChunkPool::new(part_size),
        u64::MAX / 2,
    );
    let (mut parts, mut scans) = (Vec::new(), Vec::new());
    loop {
        let mut work = Vec::new();
        match scans.pop() {
            Some(scan) => xcleave_partitioner::ScanTask::run(scan, &mut worker),
            None => (0..5).for_each(|_| _ = source.can_start().then(|| source.start(&mut work))),
        }
        source.advance(&mut work);
        for work in work {
            match work {
                Work::Scan(scan) => scans.push(scan),
                Work::Build(unbuilt) => parts.extend(unbuilt.build(&mut worker).unwrap()),
                Work::Record(part) => part.record(&mut worker),
                Work::End(outcome) => return (parts, outcome),
            }
        }
    }
}

/// What [`drain`] gives for the ranges of a stream.
pub fn cut(
    bytes: &[u8],
    projection: &Projection,
    part_size: u64,
) -> (Vec<Part>, Result<(), Error>) {
    let origin = InputSpec::Reader {
        name: "input".into(),
        reader: Box::new(std::io::Cursor::new(bytes.to_vec())),
    };
    let opened = Collection::new(vec![origin], ReadOptions::default(), |_| String::new())
        .and_then(|collection| Arc::new(collection).opener(0).unwrap().open());
    let document = match opened {
        Ok(opened) => Arc::new(opened.unwrap().0),
        Err(error) => return (Vec::new(), Err(error)),
    };
    let projection = Arc::new(projection.clone());
    drain(RangeSource::new(document, Arc::clone(&projection), part_size), projection, part_size)
}

pub fn xml(node: NodeRef<'_>) -> String {
    let mut writer = XmlWriter::within(std::iter::empty::<(&str, &str)>().collect());
    node.send(&mut writer);
    String::from_utf8(writer.into_bytes()).unwrap()
}
