//! Whether the cores stay fast and awake.

use crate::finding::{Verdict, manual};
use crate::machine::{CPU, Told};
use crate::setting::write;
use crate::{Cores, Machine, Target};

/// Polling and C1 are left within this. Deeper states take from 4 to hundreds.
const WAKING_US_MAX: i64 = 2;

pub(super) fn governor(machine: &Machine, target: &Target) -> Told<Verdict> {
    let (mut slow, mut fixes) = (Vec::new(), Vec::new());
    for core in target.cores().iter() {
        let folder = format!("{CPU}/cpu{core}/cpufreq");
        if !machine.has(&folder) {
            return Err(format!("core {core} has no cpufreq driver: {}", whose(machine)));
        }
        let path = format!("{folder}/scaling_governor");
        let governor = machine.word(&path)?;
        if governor == "performance" {
            continue;
        }
        let offered = machine.text(&format!("{folder}/scaling_available_governors"));
        fixes.push(match offered.is_ok_and(|it| !it.split(' ').any(|it| it == "performance")) {
            true => manual("modprobe cpufreq_performance"),
            false => write(path, &governor, "performance"),
        });
        slow.push((core, governor));
    }
    let Some((_, governor)) = slow.first() else { return Ok(Verdict::ok("performance")) };
    let cores: Cores = slow.iter().map(|(core, _)| *core).collect();
    fixes.dedup();
    Ok(Verdict::fail(format!("{governor} slows {} down between orders", cores.named()), fixes))
}

pub(super) fn idle_states(machine: &Machine, target: &Target) -> Told<Verdict> {
    if machine.booted_with(|parameter| parameter == "idle=poll") {
        return Ok(Verdict::ok("idle cores poll"));
    }
    let (mut fixes, mut slowest_us) = (Vec::new(), 0);
    for core in target.cores().iter() {
        let folder = format!("{CPU}/cpu{core}/cpuidle");
        let states = machine.numbered(&folder, "state");
        if states.is_empty() {
            return Err(format!("core {core} has no cpuidle driver: {}", whose(machine)));
        }
        // Here 0 is no limit, and "n/a" allows no delay at all.
        let limit = machine.text(&format!("{CPU}/cpu{core}/power/pm_qos_resume_latency_us"));
        let limit_us = match limit.as_deref() {
            Ok("n/a") => 0,
            limit => {
                limit.ok().and_then(|it| it.parse().ok()).filter(|us| *us > 0).unwrap_or(i64::MAX)
            }
        };
        for state in states {
            let waking_us = machine.number(&format!("{folder}/state{state}/latency"))?;
            let switch = format!("{folder}/state{state}/disable");
            if waking_us > WAKING_US_MAX && waking_us <= limit_us && machine.number(&switch)? == 0 {
                slowest_us = slowest_us.max(waking_us);
                fixes.push(write(switch, 0, 1));
            }
        }
    }
    Ok(match fixes.is_empty() {
        true => Verdict::ok(format!("an idle core wakes within {WAKING_US_MAX} µs")),
        false => Verdict::fail(format!("an idle core takes up to {slowest_us} µs to wake"), fixes),
    })
}

fn whose(machine: &Machine) -> &'static str {
    match machine.host().virtual_machine {
        Some(true) => "the hypervisor decides",
        _ => "the firmware decides, so choose its lowest-latency profile",
    }
}
