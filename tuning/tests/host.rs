//! Hosts read from made-up trees.

use std::fs;

use tempfile::TempDir;
use uncross_tuning::{Host, file_system};

fn tree(files: &[(&str, &str)]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, text) in files {
        let path = root.path().join(path.replace("CPU", "sys/devices/system/cpu"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    }
    root
}

fn host(files: &[(&str, &str)]) -> Host {
    Host::read(tree(files).path())
}

#[test]
fn a_tuned_server() {
    let host = host(&[
        ("proc/cpuinfo", "cpu family\t: 6\nmodel\t: 1\nmodel name\t: Example 9000\nflags\t: fpu"),
        ("proc/meminfo", "MemTotal:       67108864 kB\nMemFree:  12 kB"),
        ("proc/sys/kernel/osrelease", "6.12.3"),
        ("CPU/online", "0-3,6"),
        ("CPU/isolated", "2-3"),
        ("CPU/nohz_full", "3"),
        ("CPU/smt/active", "0"),
        ("CPU/cpu0/cpufreq/scaling_governor", "powersave"),
        ("CPU/cpu2/cpufreq/scaling_governor", "performance"),
        ("CPU/cpu3/cpufreq/scaling_governor", "performance"),
        ("CPU/cpu4/cpufreq/scaling_governor", "offline"),
        ("sys/kernel/mm/transparent_hugepage/enabled", "always [madvise] never"),
        ("sys/devices/system/clocksource/clocksource0/current_clocksource", "tsc"),
    ]);
    assert_eq!(host.to_string(), "Example 9000, 5 cores (2 isolated), 64.0 GiB, Linux 6.12.3");
    assert_eq!(host.cores, [0, 1, 2, 3, 6]);
    assert_eq!((host.isolated_cores, host.tickless_cores), (vec![2, 3], vec![3]));
    assert_eq!((host.hyperthreading, host.virtual_machine), (Some(false), Some(false)));
    assert_eq!(host.governors, ["performance", "powersave"]);
    assert_eq!(host.transparent_huge_pages.as_deref(), Some("madvise"));
    assert_eq!(host.clock_source.as_deref(), Some("tsc"));
}

#[test]
fn a_virtual_machine() {
    let host = host(&[
        ("proc/cpuinfo", "model name\t: Example 100\nflags\t\t: fpu hypervisor avx2"),
        ("CPU/online", "0"),
        ("CPU/isolated", ""),
        ("CPU/nohz_full", "(null)"),
    ]);
    assert_eq!(host.to_string(), "Example 100, 1 virtual core");
    assert!(host.tickless_cores.is_empty());
}

#[test]
fn an_arm_processor_goes_by_its_numbers() {
    let host = host(&[("proc/cpuinfo", "CPU implementer\t: 0x41\nCPU part\t: 0xd0c")]);
    assert_eq!(host.cpu.as_deref(), Some("Arm implementer 0x41 part 0xd0c"));
    assert_eq!(host.virtual_machine, None);
}

#[test]
fn what_is_missing_or_garbled_is_unknown() {
    assert_eq!(host(&[]).to_string(), "an unknown processor");
    let garbled = host(&[
        ("proc/meminfo", "MemTotal: 18446744073709551615 kB"),
        ("CPU/online", "0-99999999999"),
        ("CPU/isolated", "1-"),
        ("sys/kernel/mm/transparent_hugepage/enabled", "always [madvise"),
    ]);
    assert_eq!(garbled, Host::default());
}

#[test]
fn a_folder_is_on_the_deepest_and_latest_mount_above_it() {
    let mounts = "a / ext4 rw\nb /tmp xfs rw\nc /tmp tmpfs rw\nd /my\\040disk btrfs rw";
    let root = tree(&[("proc/self/mounts", mounts)]);
    for (folder, kind) in [("/tmp/venue", "tmpfs"), ("/tmpest", "ext4"), ("/my disk", "btrfs")] {
        assert_eq!(file_system(root.path(), folder.as_ref()).as_deref(), Some(kind));
    }
    assert_eq!(file_system(tree(&[]).path(), "/".as_ref()), None);
}
