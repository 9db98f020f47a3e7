//! How much memory the machine or the container has, and how much of it a run may take.

use std::fs::read_to_string;
use std::path::Path;

use crate::{Error, ErrorKind};

/// A process that holds less than this is not checked against the limits of the system.
const LEAST_CHECKED: u64 = 32 << 20;

/// Fails if a run with this budget is out of control.
pub fn check(budget: u64) -> Result<(), Error> {
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let held = kibibytes(&status, "RssAnon:").unwrap_or(0);
    if held <= LEAST_CHECKED || held <= ceiling(budget, available()) {
        return Ok(());
    }
    let (held, budget) = (held >> 20, budget.div_ceil(1 << 20));
    let message = format!(
        "the run has taken {held} MiB, which is past the memory budget of {budget} MiB and nearly all that there is"
    );
    Err(Error::new(ErrorKind::System, message).advise(
        "maps, arrays, strings and sequences that the query builds cannot spill: use `group by` or `order by`, which can, and keep within --memory",
    ))
}

/// It stays short of what the system would kill the process for, unless the budget says that there is more.
fn ceiling(budget: u64, available: Option<u64>) -> u64 {
    available.map_or(u64::MAX, |bytes| bytes / 8 * 7).max(budget)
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
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        available_under(root.path())
    }

    #[test]
    fn the_ceiling_lies_between_the_budget_and_what_there_is() {
        let ceilings = [None, Some(8000), Some(800), Some(80)].map(|there| ceiling(400, there));
        assert_eq!(ceilings, [u64::MAX, 7000, 700, 400]);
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
