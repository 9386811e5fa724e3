//! How much memory a job may take here.

use sysinfo::{MemoryRefreshKind, System};

/// The least of what is free, the container's limit and the process's own.
pub fn memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let container = free.and_then(|_| system.cgroup_limits()).map(|limits| limits.total_memory);
    [free, container, address_space()].into_iter().flatten().min()
}

/// `ulimit -v`, on Linux.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
