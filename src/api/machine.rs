//! How much memory a job may take here.

use std::fs;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

/// The least of what is free, the limits of the process's control groups, and its own.
pub fn memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    [free, group_limit(&groups, Path::new("/sys/fs/cgroup")), address_space()].into_iter().flatten().min()
}

/// On Linux. sysinfo reads only the root group, but a batch system puts each job in one of its own.
fn group_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let file = if controllers.is_empty() { "memory.max" } else { "memory.limit_in_bytes" };
        let read = |group| fs::read_to_string(root.join(controllers).join(group).join(file)).ok();
        Path::new(group).ancestors().filter_map(|group| read(group)?.trim().parse().ok()).min()
    };
    groups.lines().filter_map(limit).min()
}

/// `ulimit -v`, on Linux.
fn address_space() -> Option<u64> {
    let limits = fs::read_to_string("/proc/self/limits").ok()?;
    limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_around_the_process_counts_in_either_version() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("slurm/job/memory.max", "4000\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "5\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ];
        for (name, text) in files {
            fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            fs::write(root.path().join(name), text).unwrap();
        }
        assert_eq!(group_limit("0::/slurm/job/step\n", root.path()), Some(4000));
        assert_eq!(group_limit("5:cpu:/slurm/other\n4:memory:/docker/id\n0::/\n", root.path()), Some(3000));
        assert_eq!(group_limit("0::/\n", root.path()), None);
    }
}
