//! The folder for temporary files. They are there to spare memory, so it should not be memory itself.

use std::env;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// The folder for large temporary files, which systems keep on a disk where `/tmp` is a tmpfs.
const ON_DISK: &str = "/var/tmp";

/// `TMPDIR` if it is set. Otherwise the system's temporary folder, or `/var/tmp` if only that is on a disk.
pub fn temporary_folder() -> PathBuf {
    let usual = env::temp_dir();
    if env::var_os("TMPDIR").is_some() { usual } else { prefer_disk(usual, Path::new(ON_DISK)) }
}

/// A file without a name in the [temporary folder](temporary_folder).
pub fn temporary_file() -> io::Result<File> {
    tempfile::tempfile_in(temporary_folder())
}

fn prefer_disk(usual: PathBuf, other: &Path) -> PathBuf {
    let is_better =
        is_in_memory(&usual) && !is_in_memory(other) && tempfile::tempfile_in(other).is_ok();
    if is_better { other.into() } else { usual }
}

/// Whether the files in a folder are known to take memory, and not room on a disk.
#[cfg(target_os = "linux")]
pub fn is_in_memory(folder: &Path) -> bool {
    /// The types of a tmpfs and a ramfs, from statfs(2).
    const IN_MEMORY: [u32; 2] = [0x0102_1994, 0x8584_58F6];
    rustix::fs::statfs(folder).is_ok_and(|disk| IN_MEMORY.contains(&(disk.f_type as u32)))
}

/// Whether the files in a folder are known to take memory, which only Linux tells.
#[cfg(not(target_os = "linux"))]
pub fn is_in_memory(_folder: &Path) -> bool {
    false
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_tmpfs_gives_way_to_a_disk_that_can_be_written() {
        let (memory, own) = (Path::new("/dev/shm"), Path::new(env!("CARGO_MANIFEST_DIR")));
        assert_eq!(prefer_disk(memory.into(), Path::new("/no/such/folder")), memory);
        assert_eq!(prefer_disk(own.into(), memory), own);
        if !is_in_memory(own) && tempfile::tempfile_in(own).is_ok() {
            assert_eq!(prefer_disk(memory.into(), own), own);
        }
    }
}
