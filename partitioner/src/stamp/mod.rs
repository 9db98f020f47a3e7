//! Tells without reading a file or an object whether it is as it was.

mod mappings;

use std::fs::Metadata;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use xcleave_xml::storage::{Blob, ObjectInfo};
use xcleave_xml::wire;

use mappings::is_mapped_for_writing;

/// The identity, size and times of a file, or the version and size of an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    device: u64,
    inode: u64,
    length: u64,
    /// Nanoseconds since 1970.
    modified: i64,
    /// When the inode last changed. Unlike `modified`, no writer can set it back.
    changed: i64,
}

const SECOND: i64 = 1_000_000_000;
/// Twice the longest tick of the clock from which kernels take the times of files.
const FINE_TICK: i64 = SECOND / 50;
/// The same for file systems that keep whole or even seconds.
const COARSE_TICK: i64 = 2 * SECOND + FINE_TICK;
/// Several times as long as Linux keeps a written page from the disk, which is 35 seconds by default.
const WRITEBACK: i64 = 300 * SECOND;

impl Stamp {
    /// The stamp of the file with this metadata.
    pub fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().map_or(i64::MAX, nanoseconds);
        #[cfg(unix)]
        let (device, inode, changed) = {
            use std::os::unix::fs::MetadataExt;
            let seconds = metadata.ctime().saturating_mul(SECOND);
            (metadata.dev(), metadata.ino(), seconds.saturating_add(metadata.ctime_nsec()))
        };
        // Without a time that writers cannot set, a stamp never settles, and content is always compared.
        #[cfg(not(unix))]
        let (device, inode, changed) = (0, 0, i64::MAX);
        Self { device, inode, length: metadata.len(), modified, changed }
    }

    /// The stamp of a version of an object. A hash of its entity tag stands for the device and the inode, and its
    /// times are zero: every change gives another tag, so the stamp is settled at once.
    pub fn of_object(info: &ObjectInfo) -> Self {
        // Some servers quote a tag in a header, and not in a listing.
        let hash = twox_hash::XxHash3_128::oneshot(info.version.trim_matches('"').as_bytes());
        let (device, inode) = ((hash >> 64) as u64, hash as u64);
        Self { device, inode, length: info.length, modified: 0, changed: 0 }
    }

    /// The stamp of what is open.
    pub(crate) fn of_blob(blob: &Blob) -> io::Result<Self> {
        match blob {
            Blob::File(file) => Ok(Self::of(&file.metadata()?)),
            Blob::Object(object) => Ok(Self::of_object(object.info())),
        }
    }

    /// The size in bytes.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Whether a file that is being read may be taken to hold what it held. Renaming it does no harm.
    pub(crate) fn has_content_of(&self, other: &Self) -> bool {
        (self.length, self.modified) == (other.length, other.modified)
    }

    /// Tells whether every change from here on will give the file another stamp, and waits a few
    /// milliseconds if that makes it so. The stamp covers only what is read after a `true`:
    /// a write in the same tick of the clock as the last leaves the times as they are, and so may one
    /// through a memory mapping.
    pub fn settle(&self) -> bool {
        let Some(wait) = self.wait(nanoseconds(SystemTime::now())) else { return false };
        if !wait.is_zero() {
            std::thread::sleep(wait);
        }
        let now = nanoseconds(SystemTime::now());
        now.saturating_sub(self.changed) > WRITEBACK
            || !is_mapped_for_writing(self.inode, self.changed.saturating_add(FINE_TICK), now)
    }

    fn wait(&self, now: i64) -> Option<Duration> {
        let tick = if self.changed % SECOND == 0 { COARSE_TICK } else { FINE_TICK };
        // Where the time of change is really that of creation, the other is the later one.
        let last =
            if self.modified <= now { self.changed.max(self.modified) } else { self.changed };
        let wait = last.saturating_add(tick).saturating_sub(now).max(0);
        (wait <= FINE_TICK).then(|| Duration::from_nanos(wait as u64))
    }

    /// Appends it to stored data.
    pub fn put(&self, out: &mut Vec<u8>) {
        for number in
            [self.device, self.inode, self.length, self.modified as u64, self.changed as u64]
        {
            wire::put(out, number);
        }
    }

    /// Reads what [`put`](Self::put) wrote.
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let mut next = || wire::take(input);
        Some(Self {
            device: next()?,
            inode: next()?,
            length: next()?,
            modified: next()? as i64,
            changed: next()? as i64,
        })
    }
}

fn nanoseconds(time: SystemTime) -> i64 {
    let count = |span: Duration| i64::try_from(span.as_nanos()).unwrap_or(i64::MAX);
    time.duration_since(UNIX_EPOCH).map_or_else(|before| -count(before.duration()), count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_settles_only_once_its_tick_is_over() {
        const MILLI: i64 = SECOND / 1000;
        let (fine, coarse) = (100 * SECOND + 1, 100 * SECOND);
        for (modified, changed, now, wait) in [
            (fine, fine, fine + SECOND, Some(0)),
            (fine, fine, fine + 5 * MILLI, Some(15)),
            (0, fine, fine, Some(20)),
            (fine + 900 * SECOND, fine, fine + SECOND, Some(0)),
            (fine, fine, fine - SECOND, None),
            (coarse, coarse, coarse + SECOND, None),
            (coarse, coarse, coarse + 3 * SECOND, Some(0)),
            (coarse, 0, coarse + SECOND, None),
        ] {
            let stamp = Stamp { device: 0, inode: 0, length: 0, modified, changed };
            assert_eq!(stamp.wait(now), wait.map(Duration::from_millis), "{stamp:?} at {now}");
        }
    }
}
