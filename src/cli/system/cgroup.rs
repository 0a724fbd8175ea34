//! The memory limit of this process's control group, as containers and batch systems set it.
//!
//! `/proc/self/cgroup` names the group within each hierarchy, and `/proc/self/mountinfo` says where
//! that hierarchy is. A limit may be on the group or on any above it: Slurm puts it on the job, not
//! the task.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// Version 1 writes "no limit" as a number beyond this.
const UNLIMITED: u64 = 1 << 60;

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    fn limit_file(self) -> &'static str {
        match self {
            Self::One => "memory.limit_in_bytes",
            Self::Two => "memory.max",
        }
    }

    /// The group that a line `id:controllers:path` names, if it is of this version's memory
    /// hierarchy.
    fn group(self, line: &str) -> Option<&Path> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let is_memory = match self {
            Self::One => names_memory(controllers),
            Self::Two => controllers.is_empty(),
        };
        is_memory.then_some(Path::new(path))
    }

    /// The mount that a line of `mountinfo` describes, if it is of this version's memory hierarchy.
    fn mount(self, line: &str) -> Option<Mount> {
        let (place, filesystem) = line.split_once(" - ")?;
        let is_memory = match (self, &filesystem.split(' ').collect::<Vec<_>>()[..]) {
            (Self::One, ["cgroup", _, options]) => names_memory(options),
            (Self::Two, ["cgroup2", ..]) => true,
            _ => false,
        };
        let mut paths = place
            .split(' ')
            .skip(3)
            .map(|path| PathBuf::from(path.replace("\\040", " ")));
        is_memory.then_some(Mount {
            group: paths.next()?,
            folder: paths.next()?,
        })
    }
}

/// A group and those below it, as a folder.
struct Mount {
    group: PathBuf,
    folder: PathBuf,
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// The least limit on this process's group and those above it, in bytes.
pub(super) fn memory_limit() -> Option<u64> {
    let read = |path| fs::read_to_string(path).ok();
    least_limit(&read("/proc/self/cgroup")?, &read("/proc/self/mountinfo")?)
}

fn least_limit(groups: &str, mounts: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for version in [Version::One, Version::Two] {
        let Some(group) = groups.lines().find_map(|line| version.group(line)) else {
            continue;
        };
        for mount in mounts.lines().filter_map(|line| version.mount(line)) {
            // A container may see its own group alone, mounted as the top.
            let Ok(below) = group.strip_prefix(&mount.group) else {
                continue;
            };
            let files = below
                .ancestors()
                .map(|level| mount.folder.join(level).join(version.limit_file()));
            // Version 2 writes "no limit" as `max`, which is no number.
            limits.extend(
                files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse::<u64>().ok()),
            );
        }
    }
    limits.into_iter().filter(|&bytes| bytes < UNLIMITED).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limit under a mount of the group `top`, whose folder holds `files`.
    fn limit(groups: &str, top: &str, filesystem: &str, files: &[(&str, &str)]) -> Option<u64> {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{content}\n")).unwrap();
        }
        let other = "20 1 8:1 / / rw - ext4 /dev/sda1 rw";
        least_limit(
            groups,
            &format!(
                "{other}\n30 20 0:9 {top} {} rw shared:4 - {filesystem}\n",
                folder.path().display()
            ),
        )
    }

    #[test]
    fn version_2_gives_the_least_limit_on_the_way_up() {
        let limit = |group, files| limit(group, "/", "cgroup2 cgroup2 rw", files);
        let job = [
            ("job/memory.max", "4000"),
            ("job/step/memory.max", "9000"),
            ("job/step/task/memory.max", "max"),
        ];
        assert_eq!(limit("0::/job/step/task\n", &job), Some(4000));
        assert_eq!(limit("0::/other\n", &job), None);
        assert_eq!(limit("0::/\n", &[("memory.max", "7000")]), Some(7000));
    }

    #[test]
    fn version_1_is_found_among_other_controllers_and_inside_a_container() {
        let groups = "5:cpu,cpuacct:/elsewhere\n4:memory:/docker/a1\n0::/\n";
        let limit = |top, files| limit(groups, top, "cgroup cgroup rw,memory", files);
        assert_eq!(
            limit("/", &[("docker/a1/memory.limit_in_bytes", "5000")]),
            Some(5000)
        );
        assert_eq!(
            limit("/docker/a1", &[("memory.limit_in_bytes", "6000")]),
            Some(6000)
        );
        assert_eq!(
            limit("/", &[("memory.limit_in_bytes", "9223372036854771712")]),
            None
        );
    }
}
