//! Which files some process has mapped for writing.
//!
//! The first write to a mapped page updates the times of its file. Later ones do not, until the page has gone to disk.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::lock;

/// Whether the file with this inode is mapped so, at `since` or later. Times are nanoseconds since 1970. Only Linux
/// tells, and only of the processes that this one may inspect.
pub(super) fn is_mapped_for_writing(inode: u64, since: i64, now: i64) -> bool {
    // One look serves all the files of a folder.
    static LAST: Mutex<Option<(i64, HashSet<u64>)>> = Mutex::new(None);
    let mut last = lock(&LAST);
    last.take_if(|(taken, _)| *taken < since);
    last.get_or_insert_with(|| (now, inodes())).1.contains(&inode)
}

/// The device is left out, since some file systems give another here than in a file's metadata.
fn inodes() -> HashSet<u64> {
    let mut inodes = HashSet::new();
    for process in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
        let maps = std::fs::read(process.path().join("maps")).unwrap_or_default();
        inodes.extend(String::from_utf8_lossy(&maps).lines().filter_map(|line| {
            // The addresses, the permissions, the offset, the device and the inode, as in proc(5).
            let mut fields = line.split_ascii_whitespace();
            matches!(fields.nth(1)?.as_bytes(), [_, b'w', _, b's']).then_some(())?;
            fields.nth(2)?.parse::<u64>().ok()
        }));
    }
    inodes
}
