//! Whether the time is quick to read, and right.

use crate::finding::{Verdict, manual};
use crate::machine::Told;
use crate::setting::write;
use crate::{Machine, Target};

const SOURCES: &str = "/sys/devices/system/clocksource/clocksource0";
/// Those that a process reads from a register, the best first.
const QUICK: [&str; 7] = [
    "tsc",
    "arch_sys_counter",
    "timebase",
    "tod",
    "riscv_clocksource",
    "kvm-clock",
    "hyperv_clocksource_tsc_page",
];
const ERROR_US_MAX: i64 = 100;

pub(super) fn source(machine: &Machine, _: &Target) -> Told<Verdict> {
    let path = format!("{SOURCES}/current_clocksource");
    let source = machine.word(&path)?;
    if QUICK.contains(&source.as_str()) {
        return Ok(Verdict::ok(source));
    }
    let offered = machine.text(&format!("{SOURCES}/available_clocksource"))?;
    let fix = match QUICK.iter().find(|quick| offered.split(' ').any(|it| it == **quick)) {
        Some(quick) => write(path, &source, quick),
        None => manual(
            "the kernel offers no quick one: `dmesg | grep -i -e tsc -e clocksource` says why",
        ),
    };
    Ok(Verdict::fail(format!("{source} makes each time stamp a system call"), [fix]))
}

pub(super) fn synchronisation(machine: &Machine, _: &Target) -> Told<Verdict> {
    let discipline = machine.kernel.discipline().map_err(|error| error.to_string())?;
    if !discipline.synchronised {
        let fix = "run chrony with `rtcsync`, or ptp4l and phc2sys, before the venue starts";
        return Ok(Verdict::fail("no time service steers the clock", [manual(fix)]));
    }
    let found = format!("synchronised, to an estimated {} µs", discipline.error_estimated_us);
    if discipline.error_estimated_us <= ERROR_US_MAX {
        return Ok(Verdict::ok(found));
    }
    let fix = format!("to come within {ERROR_US_MAX} µs, use PTP or a time server on this network");
    Ok(Verdict::warn(found, [manual(fix)]))
}
