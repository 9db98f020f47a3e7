//! The file that says where decoding can restart in a document that is compressed, or not in UTF-8: the list of the
//! points, and then their states, which are read one at a time. `docs/internals/cache.md` has the layout.

use std::io::{self, Seek, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;
use xcleave_partitioner::{Document, Partition};
use xcleave_xml::input::{RestartPoint, RestartPoints};
use xcleave_xml::lock;
use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{put, take_amount};

use crate::{FileFormat, StoreEntry, checksum, has_checksum};

pub(crate) const NAME: &str = "restarts";
const FORMAT: FileFormat = FileFormat { magic: *b"XCLVRSTR", version: 1 };
/// No state is longer, compressed or not.
const LONGEST_STATE: usize = 64 << 10;
/// States are compressed on the thread that inflates, which all others wait for.
const ZSTD_LEVEL: i32 = -1;
/// More states than this wait in a temporary file.
const STATES_IN_MEMORY: usize = 4 << 20;

/// The restart points that a pass has come by. They are lost if a state cannot be kept.
pub(crate) struct RestartRecording(Arc<Mutex<io::Result<RecordedPoints>>>);

struct RecordedPoints {
    /// Encoded as in the file.
    list: Vec<u8>,
    last: RestartPoint,
    states: SpooledTempFile,
}

impl RestartRecording {
    /// Records about one point for each part, if `document` can have any.
    pub fn start(document: &Document, part_size: u64) -> Option<Self> {
        document.input().can_restart().then_some(())?;
        let (list, last) = Default::default();
        let states = SpooledTempFile::new(STATES_IN_MEMORY);
        let recorded = Arc::new(Mutex::new(Ok(RecordedPoints { list, last, states })));
        let shared = Arc::clone(&recorded);
        document.restart_log().start(part_size, move |point, state| {
            let recorded = &mut *lock(&shared);
            if let Ok(Err(error)) = recorded.as_mut().map(|recorded| recorded.add(point, state)) {
                *recorded = Err(error);
            }
        });
        Some(Self(recorded))
    }

    /// Stores them as those of the version that has `partition`.
    pub fn save(&self, entry: &StoreEntry, partition: &Partition) {
        let write = |RecordedPoints { list, states, .. }: &mut _| {
            let mut file = entry.create(NAME)?;
            file.write_all(&FORMAT.seal(&[&version_of(partition)[..], list].concat()))?;
            states.rewind()?;
            io::copy(states, &mut file)?;
            file.commit()
        };
        match lock(&self.0).as_mut().map(write) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => entry.note_failure(&error),
            Err(error) => entry.note_failure(error),
        }
    }
}

impl RecordedPoints {
    fn add(&mut self, point: RestartPoint, state: &[u8]) -> io::Result<()> {
        let mut stored = Vec::new();
        if !state.is_empty() {
            stored = zstd::bulk::compress(state, ZSTD_LEVEL)?;
            stored.extend(checksum(&stored).to_le_bytes());
        }
        put(&mut self.list, point.offset - self.last.offset);
        put(&mut self.list, point.bit - self.last.bit);
        put(&mut self.list, stored.len() as u64);
        self.last = point;
        self.states.write_all(&stored)
    }
}

/// The points of the version that has `partition`, if they are stored. `discard` is called if they are damaged.
pub(crate) fn load(
    entry: &StoreEntry,
    partition: &Partition,
    discard: impl Fn() + Send + Sync + 'static,
) -> Option<RestartPoints> {
    let file = entry.open(NAME)?;
    let head = discard_if_none(FORMAT.read_at(&file, 0), &discard)?;
    let list = head.strip_prefix(&version_of(partition)[..])?;
    let text_length = partition.text_length();
    let states = (head.len() + FileFormat::OVERHEAD) as u64..file.length().ok()?;
    let (points, states) = discard_if_none(take_list(list, text_length, states), &discard)?;
    Some(RestartPoints::new(points, text_length, move |index| {
        discard_if_none(read_state(&file, states[index].clone()), &discard)
    }))
}

fn discard_if_none<T>(read: Option<T>, discard: impl Fn()) -> Option<T> {
    if read.is_none() {
        discard();
    }
    read
}

/// The points, and where the state of each is in the file. Those must fill `all_states`.
fn take_list(
    mut list: &[u8],
    text_length: u64,
    all_states: Range<u64>,
) -> Option<(Vec<RestartPoint>, Vec<Range<u64>>)> {
    let (mut points, mut states) = (Vec::new(), Vec::new());
    let (mut point, mut at) = (RestartPoint::default(), all_states.start);
    while !list.is_empty() {
        point.offset =
            Some(point.offset + take_amount(&mut list)?).filter(|&it| it <= text_length)?;
        point.bit = point.bit.checked_add(take_amount(&mut list)?)?;
        let end = at + take_amount(&mut list).filter(|&length| length <= LONGEST_STATE as u64)?;
        points.push(point);
        states.push(std::mem::replace(&mut at, end)..end);
    }
    (at == all_states.end).then_some((points, states))
}

fn read_state(file: &Blob, range: Range<u64>) -> Option<Vec<u8>> {
    let mut stored = vec![0; (range.end - range.start) as usize];
    if stored.is_empty() {
        return Some(stored);
    }
    file.read_at(range.start, &mut stored).ok()?;
    let (compressed, sum) = stored.split_last_chunk::<8>()?;
    has_checksum(compressed, sum).then(|| zstd::bulk::decompress(compressed, LONGEST_STATE).ok())?
}

/// The same text can be compressed in many ways, so the points are bound to the file's stamp, and to its encoding.
fn version_of(partition: &Partition) -> Vec<u8> {
    let (header, mut version) = (partition.header(), Vec::new());
    header.stamp.put(&mut version);
    version.push(header.is_settled.into());
    version.extend(header.environment);
    version
}
