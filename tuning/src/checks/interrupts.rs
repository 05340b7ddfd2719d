//! Whether interrupts and the kernel's own work keep off the venue's cores.

use super::placement::isolate;
use crate::finding::{Verdict, counted, manual};
use crate::machine::{CPU, Told};
use crate::setting::write;
use crate::{Cores, Fix, Machine, Target};

/// The rest of `allowed`, or else the housekeeping cores. `None` if there is nowhere to go.
fn elsewhere(allowed: &Cores, target: &Target) -> Option<Cores> {
    let choices = [allowed & &target.housekeeping, target.housekeeping.clone()];
    choices.into_iter().find(|cores| !cores.is_empty())
}

/// The fix for a file with a mask of cores, if it names a quiet one.
pub(super) fn clear_mask(machine: &Machine, target: &Target, path: &str) -> Told<Option<Fix>> {
    let allowed = machine.parsed(path, Cores::from_mask)?;
    Ok(allowed.meets(&target.quiet).then(|| match elsewhere(&allowed, target) {
        Some(cores) => write(path, allowed.mask(), cores.mask()),
        None => isolate(machine, target),
    }))
}

/// Whether the kernel alone places this interrupt. Newer kernels show that by the file's mode. On
/// older ones, the queues of disks are the usual case.
fn is_managed(machine: &Machine, folder: &str) -> bool {
    let file = machine.path(&format!("{folder}/smp_affinity_list")).metadata();
    let of_disk = |handler: &String| {
        (handler.starts_with("nvme") && !handler.ends_with("q0")) || handler.contains("-req.")
    };
    file.is_ok_and(|file| file.permissions().readonly())
        || machine.names(folder).iter().any(of_disk)
}

pub(super) fn affinity(machine: &Machine, target: &Target) -> Told<Verdict> {
    let default = clear_mask(machine, target, "/proc/irq/default_smp_affinity")?;
    let (mut fixes, mut managed, mut unread) = (Vec::new(), 0, None);
    for irq in machine.numbered("/proc/irq", "") {
        let folder = format!("/proc/irq/{irq}");
        let path = format!("{folder}/smp_affinity_list");
        let Ok(allowed) = machine.cores(&path).map_err(|why| unread = Some(why)) else { continue };
        // The kernel picks one of the allowed cores, or none for a line that is not in use.
        let picked = machine.cores(&format!("{folder}/effective_affinity_list"));
        if !allowed.meets(&target.quiet) || picked.is_ok_and(|it| !it.meets(&target.quiet)) {
            continue;
        }
        match elsewhere(&allowed, target) {
            _ if is_managed(machine, &folder) => managed += 1,
            Some(cores) => fixes.push(write(path, allowed, cores)),
            None => fixes.push(isolate(machine, target)),
        }
    }
    let quiet = target.quiet.named();
    if !fixes.is_empty() {
        let found = format!("{} on {quiet}", counted(fixes.len(), "interrupt"));
        fixes.extend(default);
        fixes.dedup();
        return Ok(Verdict::fail(found, fixes));
    }
    if default.is_some() {
        return Ok(Verdict::warn(format!("a new interrupt may land on {quiet}"), default));
    }
    let steered =
        machine.booted_with(|it| it.starts_with("isolcpus=") && it.contains("managed_irq"));
    if managed > 0 && !steered {
        let found = format!("the kernel itself keeps {} on {quiet}", counted(managed, "interrupt"));
        return Ok(Verdict::warn(found, [isolate(machine, target)]));
    }
    unread.map_or_else(|| Ok(Verdict::ok(format!("devices do not interrupt {quiet}"))), Err)
}

pub(super) fn irqbalance(machine: &Machine, target: &Target) -> Told<Verdict> {
    if machine.processes("irqbalance").is_empty() {
        return match machine.has("/proc/1") {
            true => Ok(Verdict::ok("it is not running")),
            false => Err("/proc hides other users' processes".to_owned()),
        };
    }
    let files = ["/etc/default/irqbalance", "/etc/sysconfig/irqbalance"];
    let file = files.into_iter().find(|file| machine.has(file)).unwrap_or(files[0]);
    let text = machine.text(file).unwrap_or_default();
    let variable = |name: &str| {
        let value = text.lines().rev().find_map(|line| line.trim().strip_prefix(name))?;
        Some(value.trim_matches(['"', '\''])).filter(|value| !value.is_empty())
    };
    let list = variable("IRQBALANCE_BANNED_CPULIST=").and_then(Cores::from_list);
    let mask = variable("IRQBALANCE_BANNED_CPUS=").and_then(Cores::from_mask);
    // Told nothing, it keeps off the isolated and the tickless cores.
    let banned = mask.or(list).unwrap_or_else(|| {
        let tickless = machine.cores(&format!("{CPU}/nohz_full")).unwrap_or_default();
        &machine.isolated().unwrap_or_default() | &tickless
    });
    let open = &target.quiet - &banned;
    if open.is_empty() {
        return Ok(Verdict::ok(format!("it runs, and keeps off {}", target.quiet.named())));
    }
    let fix = format!(
        "systemctl disable --now irqbalance, or make IRQBALANCE_BANNED_CPULIST={} the only ban in \
         {file} and restart it",
        &banned | &target.quiet
    );
    Ok(Verdict::fail(format!("it moves interrupts onto {}", open.named()), [manual(fix)]))
}

pub(super) fn workers(machine: &Machine, target: &Target) -> Told<Verdict> {
    let quiet = target.quiet.named();
    Ok(match clear_mask(machine, target, "/sys/devices/virtual/workqueue/cpumask")? {
        None => Verdict::ok(format!("unbound work queues keep off {quiet}")),
        fix => Verdict::warn(format!("unbound work queues may run on {quiet}"), fix),
    })
}
