//! Whether the venue's memory stays where it is, on large pages.

use crate::finding::{Verdict, manual};
use crate::host::{chosen, field, memory_bytes};
use crate::machine::Told;
use crate::setting::write;
use crate::{Machine, Target};

const CAP_IPC_LOCK: u64 = 1 << 14;

pub(super) fn huge_pages(machine: &Machine, _: &Target) -> Told<Verdict> {
    let path = "/sys/kernel/mm/transparent_hugepage/enabled";
    let mode = machine.parsed(path, |text| {
        let mode = chosen(text).unwrap_or_else(|| text.to_owned());
        ["always", "madvise", "never"].into_iter().find(|known| *known == mode)
    })?;
    let fix = [write(path, mode, "madvise")];
    Ok(match mode {
        "madvise" => Verdict::ok("transparent, for the pools and rings that ask"),
        "always" => Verdict::warn("always: the kernel stalls threads to merge any pages", fix),
        _ => Verdict::fail("never: pools and rings are on small pages", fix),
    })
}

pub(super) fn numa_balancing(machine: &Machine, _: &Target) -> Told<Verdict> {
    let path = "/proc/sys/kernel/numa_balancing";
    if !machine.has(path) && machine.has("/proc/sys/kernel") {
        return Ok(Verdict::ok("this kernel has none"));
    }
    Ok(match machine.number(path)? {
        0 => Verdict::ok("off"),
        mode => {
            Verdict::fail("the kernel unmaps pages to see who uses them", [write(path, mode, 0)])
        }
    })
}

/// `mlockall` counts all of the address space, so any limit below the host's memory may refuse it.
pub(super) fn locked(machine: &Machine, _: &Target) -> Told<Verdict> {
    let limit_bytes = machine.parsed("/proc/self/limits", |limits| {
        let line = limits.lines().find_map(|line| line.strip_prefix("Max locked memory"))?;
        match line.split_whitespace().next()? {
            "unlimited" => Some(u64::MAX),
            bytes => bytes.parse().ok(),
        }
    })?;
    let capabilities = machine.parsed("/proc/self/status", |status| {
        u64::from_str_radix(field(status, "CapEff")?, 16).ok()
    });
    let memory = machine.text("/proc/meminfo").unwrap_or_default();
    if limit_bytes >= memory_bytes(&memory).unwrap_or(u64::MAX) {
        return Ok(Verdict::ok("a venue that starts from this shell can lock all of its memory"));
    }
    if capabilities.is_ok_and(|held| held & CAP_IPC_LOCK != 0) {
        return Ok(Verdict::ok("this shell has CAP_IPC_LOCK, so no limit holds"));
    }
    let found = format!("a venue that starts from this shell can lock {} KiB", limit_bytes >> 10);
    let fix = [manual(
        "start it as uncross.service, which has LimitMEMLOCK=infinity, or put \
         `USER - memlock unlimited` in /etc/security/limits.conf and log in again",
    )];
    Ok(match field(&memory, "SwapTotal") {
        Some("0 kB") => Verdict::warn(found + ", but the host has no swap", fix),
        _ => Verdict::fail(found + ", and the rest may be swapped out", fix),
    })
}
