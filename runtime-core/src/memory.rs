//! How much memory a run may take: what is free, within any container's limit.

use std::fs;
use std::path::Path;

use hyphen_plans::memory::DEFAULT_BUDGET;

use crate::Error;

/// The budget for work that needs at least `least` bytes. It is `chosen`, or else the default,
/// raised if nothing less will do. Either way it is no more than is free.
pub fn budget(least: u64, chosen: Option<u64>) -> Result<u64, Error> {
    within(least, chosen, free_bytes().unwrap_or(u64::MAX))
}

/// What this process could still take, where the system says.
pub fn free_bytes() -> Option<u64> {
    free(Path::new("/"))
}

/// The most that this process has held so far, where the system says.
pub fn peak_resident_bytes() -> Option<u64> {
    field(Path::new("/proc/self/status"), "VmHWM:").map(|kib| kib * 1024)
}

fn within(least: u64, chosen: Option<u64>, free: u64) -> Result<u64, Error> {
    match chosen {
        _ if least > free => Err(Error::Memory { needed: least, available: free, chosen: false }),
        Some(available) if least > available => {
            Err(Error::Memory { needed: least, available, chosen: true })
        }
        _ => Ok(chosen.unwrap_or(DEFAULT_BUDGET.max(least)).min(free)),
    }
}

/// `None` where the system does not say, which is anywhere but Linux.
fn free(root: &Path) -> Option<u64> {
    let machine = field(&root.join("proc/meminfo"), "MemAvailable:").map(|kib| kib * 1024);
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    groups.lines().filter_map(|line| group_free(root, line)).chain(machine).min()
}

/// The tightest limit on one control group or its ancestors, less what they cannot reclaim.
fn group_free(root: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let [mount, limit, usage, prefix] = match controllers {
        "" => ["sys/fs/cgroup", "memory.max", "memory.current", ""],
        _ if controllers.split(',').any(|name| name == "memory") => {
            ["sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"]
        }
        _ => return None,
    };
    let room = |group: &Path| {
        let folder = root.join(mount).join(group);
        let cache = |name| field(&folder.join("memory.stat"), &format!("{prefix}{name} "));
        let cache = cache("inactive_file").unwrap_or(0) + cache("active_file").unwrap_or(0);
        let used = field(&folder.join(usage), "").unwrap_or(0).saturating_sub(cache);
        Some(field(&folder.join(limit), "")?.saturating_sub(used))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
}

/// The number after `label` at the start of a line.
fn field(path: &Path, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIB: u64 = 1 << 30;

    fn free_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        free(root.path())
    }

    #[test]
    fn the_tightest_container_limit_counts() {
        let machine = ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   100 kB\n");
        assert_eq!(free_with(&[]), None);
        assert_eq!(free_with(&[machine]), Some(102_400));
        let unified = [
            machine,
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "5000\n"),
            ("sys/fs/cgroup/pod/memory.current", "3000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon 2000\ninactive_file 700\nactive_file 300\n"),
        ];
        assert_eq!(free_with(&unified), Some(3000));
        let legacy = [
            machine,
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/hidden\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "1500\n"),
        ];
        assert_eq!(free_with(&legacy), Some(2500));
    }

    #[test]
    fn the_default_rises_only_for_a_plan_that_needs_it() {
        assert_eq!(within(GIB, None, 20 * GIB).unwrap(), DEFAULT_BUDGET);
        assert_eq!(within(GIB, None, 3 * GIB).unwrap(), 3 * GIB);
        assert_eq!(within(9 * GIB, None, 20 * GIB).unwrap(), 9 * GIB);
        assert_eq!(within(GIB, Some(30 * GIB), 20 * GIB).unwrap(), 20 * GIB);
    }

    #[test]
    fn a_refusal_gives_both_figures() {
        let message = |chosen, free| within(3 * GIB, chosen, free).unwrap_err().to_string();
        assert!(message(None, 2 * GIB).ends_with("3.00 GiB of memory, and 2.00 GiB is free"));
        assert!(
            message(Some(GIB), 9 * GIB).contains("3.00 GiB of memory, and 1.00 GiB is allowed")
        );
    }
}
