//! What Linux tells about the memory of the machine, the container and the process.

use std::fs::read_to_string;
use std::path::Path;

/// What a JVM takes beside its heap, at least.
const JAVA_OVERHEAD: u64 = 256 << 20;
/// Spark starts a task through a Python daemon and its worker, and perhaps through some shells.
const MOST_GENERATIONS: usize = 8;

/// The bytes that the process holds and that no file backs. Zero where that is not known.
pub(super) fn held() -> u64 {
    kibibytes(&read_to_string("/proc/self/status").unwrap_or_default(), "RssAnon:").unwrap_or(0)
}

/// What is left of `available` beside the JVM that has started this process, if one has and its heap has a limit.
pub fn left_by_java(available: u64) -> u64 {
    let taken = java_heap_under(Path::new("/"))
        .map(|heap| heap.saturating_add(JAVA_OVERHEAD.max(heap / 10)));
    available.saturating_sub(taken.unwrap_or(0))
}

fn java_heap_under(root: &Path) -> Option<u64> {
    let read =
        |process: &str, file| read_to_string(root.join("proc").join(process).join(file)).ok();
    let parent = |process: &str| Some(number(&read(process, "status")?, "PPid:")?.to_string());
    let ancestors = std::iter::successors(parent("self"), |process| parent(process));
    ancestors.take(MOST_GENERATIONS).find_map(|process| {
        let line = read(&process, "cmdline")?;
        let mut arguments = line.split('\0');
        arguments.next().filter(|program| Path::new(program).ends_with("java"))?;
        let size = arguments.filter_map(|argument| argument.strip_prefix("-Xmx")).next_back()?;
        let digits = size.trim_end_matches(char::is_alphabetic);
        let unit = size[digits.len()..].to_ascii_lowercase();
        let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == unit)?;
        digits.parse::<u64>().ok()?.checked_mul(1 << (10 * power))
    })
}

/// The least of the physical memory and the limits of the process and its control groups, where Linux tells them.
pub fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

/// The number after `label` in a table of the kernel's.
fn number(table: &str, label: &str) -> Option<u64> {
    table.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

fn kibibytes(table: &str, label: &str) -> Option<u64> {
    number(table, label).map(|count| count.saturating_mul(1024))
}

fn available_under(root: &Path) -> Option<u64> {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let own = read("proc/self/limits");
    let mut limits = Vec::from_iter(kibibytes(&read("proc/meminfo"), "MemTotal:"));
    // These count memory that is reserved but not used, as half of a growing list is.
    let reserved = ["Max address space", "Max data size"].map(|label| number(&own, label));
    limits.extend(reserved.into_iter().flatten().map(|bytes| bytes / 2));
    for line in read("proc/self/cgroup").lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // A group is also bound by the limits of those above it.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read_to_string(root.join(mount).join(group).join(file));
            limits.extend(limit.ok().and_then(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        available_under(root_with(files).path())
    }

    fn root_with(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    #[test]
    fn finds_the_heap_of_the_java_above() {
        let heap = |line| {
            let files = [
                ("proc/self/status", "Pid:\t9\nPPid:\t7\n"),
                ("proc/7/status", "PPid:\t5\n"),
                ("proc/7/cmdline", "python3\0-Xmx1g\0"),
                ("proc/5/cmdline", line),
            ];
            java_heap_under(root_with(&files).path())
        };
        assert_eq!(heap("/usr/bin/java\0-Xmx1g\0-Xmx2048M\0Executor\0"), Some(2 << 30));
        assert_eq!(heap("java\0-Xmx4096\0"), Some(4096));
        assert_eq!([heap("java\0Executor\0"), heap("java\0-Xmxlots\0"), heap("")], [None; 3]);
    }

    #[test]
    fn takes_the_tightest_limit() {
        let machine = ("proc/meminfo", "MemTotal:    1000 kB\nMemFree: 5 kB\n");
        let unified = ("proc/self/cgroup", "0::/outer/inner\n");
        let unlimited = ("sys/fs/cgroup/outer/inner/memory.max", "max\n");
        assert_eq!(available_with(&[]), None);
        assert_eq!(available_with(&[machine, unified, unlimited]), Some(1_024_000));
        let outer = ("sys/fs/cgroup/outer/memory.max", "4096\n");
        assert_eq!(available_with(&[machine, unified, unlimited, outer]), Some(4096));
        let capped = (
            "proc/self/limits",
            "Max data size  unlimited  unlimited  bytes\nMax address space  8000  9000  bytes\n",
        );
        assert_eq!(available_with(&[machine, capped]), Some(4000));
        let legacy = ("proc/self/cgroup", "5:cpu:/\n4:memory:/box\n");
        let limit = ("sys/fs/cgroup/memory/memory.limit_in_bytes", "512\n");
        assert_eq!(available_with(&[machine, legacy, limit]), Some(512));
    }
}
