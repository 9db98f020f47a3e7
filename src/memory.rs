//! How much memory the machine or the container has.

use std::fs::read_to_string;
use std::path::Path;

/// The least of the physical memory and the limits of the process's control groups, where Linux tells them.
pub fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<u64> {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let kibibytes = read("proc/meminfo").lines().find_map(|line| {
        line.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse::<u64>().ok()
    });
    let mut limits: Vec<u64> =
        kibibytes.map(|total| total.saturating_mul(1024)).into_iter().collect();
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
    fn takes_the_tightest_limit() {
        let machine = ("proc/meminfo", "MemTotal:    1000 kB\nMemFree: 5 kB\n");
        let unified = ("proc/self/cgroup", "0::/outer/inner\n");
        let unlimited = ("sys/fs/cgroup/outer/inner/memory.max", "max\n");
        assert_eq!(available_with(&[]), None);
        assert_eq!(available_with(&[machine, unified, unlimited]), Some(1_024_000));
        assert_eq!(
            available_with(&[
                machine,
                unified,
                unlimited,
                ("sys/fs/cgroup/outer/memory.max", "4096\n")
            ]),
            Some(4096)
        );
        let legacy = ("proc/self/cgroup", "5:cpu:/\n4:memory:/box\n");
        assert_eq!(
            available_with(&[
                machine,
                legacy,
                ("sys/fs/cgroup/memory/memory.limit_in_bytes", "512\n")
            ]),
            Some(512)
        );
    }
}
