//! Whether the venue has its cores to itself, and near its card.

use crate::finding::{Verdict, manual};
use crate::machine::{CPU, Told};
use crate::{Cores, Fix, Machine, Target};

const TOO_FEW: &str = "leave the system a core of its own: choose fewer, or use a larger host";

/// A boot parameter that names the quiet cores, and those that it names now.
fn boot(parameter: &str, now: &Cores, target: &Target) -> Fix {
    if target.housekeeping.is_empty() {
        manual(TOO_FEW)
    } else if target.quiet.contains(0) {
        manual("choose cores other than 0 and its sibling: the kernel keeps the time there")
    } else {
        Fix::Boot(format!("{parameter}{}", now | &target.quiet))
    }
}

pub(super) fn isolate(machine: &Machine, target: &Target) -> Fix {
    boot("isolcpus=managed_irq,domain,", &machine.isolated().unwrap_or_default(), target)
}

/// By `isolcpus`, or by a cpuset partition.
fn all_isolated(machine: &Machine) -> Told<Cores> {
    let partitions = machine.cores("/sys/fs/cgroup/cpuset.cpus.isolated").unwrap_or_default();
    Ok(&machine.isolated()? | &partitions)
}

pub(super) fn isolated(machine: &Machine, target: &Target) -> Told<Verdict> {
    let shared = target.cores() - &all_isolated(machine)?;
    if shared.is_empty() {
        return Ok(Verdict::ok(format!("the scheduler keeps off {}", target.cores().named())));
    }
    let found = format!("the scheduler puts other work on {}", shared.named());
    Ok(Verdict::fail(found, [isolate(machine, target)]))
}

pub(super) fn tickless(machine: &Machine, target: &Target) -> Told<Verdict> {
    let path = format!("{CPU}/nohz_full");
    if !machine.has(&path) {
        let build = manual("use a kernel that is built with CONFIG_NO_HZ_FULL=y");
        let fixes = [build, boot("nohz_full=", &Cores::default(), target)];
        return Ok(Verdict::fail("this kernel cannot stop the timer tick on a busy core", fixes));
    }
    let tickless = machine.cores(&path)?;
    let ticking = target.cores() - &tickless;
    if ticking.is_empty() {
        return Ok(Verdict::ok(format!("no timer tick on {}", target.cores().named())));
    }
    // It moves the cores' RCU callbacks away too, so `rcu_nocbs` would add nothing.
    let fix = boot("nohz_full=", &tickless, target);
    Ok(Verdict::fail(format!("the timer tick interrupts {}", ticking.named()), [fix]))
}

pub(super) fn siblings(machine: &Machine, target: &Target) -> Told<Verdict> {
    for core in target.cores().iter() {
        let together = &machine.siblings(core)? & target.cores();
        if together.len() > 1 {
            let fix = format!("give only one of {} a thread, in [[threads]]", together.named());
            let found = format!("{} are one physical core", together.named());
            return Ok(Verdict::fail(found, [manual(fix)]));
        }
    }
    let siblings = &target.quiet - target.cores();
    if siblings.is_empty() {
        return Ok(Verdict::ok("no core has a sibling online"));
    }
    let busy = &siblings - &all_isolated(machine)?;
    if busy.is_empty() {
        return Ok(Verdict::ok(format!("the siblings are isolated too: {}", siblings.named())));
    }
    let found = format!("other work shares the physical cores, on {}", busy.named());
    Ok(Verdict::fail(found, [isolate(machine, target)]))
}

pub(super) fn numa(machine: &Machine, target: &Target) -> Told<Verdict> {
    let nodes = machine.nodes();
    let used: Vec<_> = nodes.iter().filter(|(_, cores)| cores.meets(target.cores())).collect();
    let Some((first, _)) = used.first() else {
        return Err("/sys/devices/system/node gives no node for these cores".to_owned());
    };
    if nodes.len() == 1 {
        return Ok(Verdict::ok("the host has one node"));
    }
    let cards = target.cards().unwrap_or_default().iter();
    let cards: Vec<_> = cards.filter_map(|it| Some((it, machine.node_of_card(it)?))).collect();
    let move_to = |node: usize| {
        let cores = nodes.iter().find(|(it, _)| *it == node).map(|(_, cores)| cores.named());
        let cores = cores.unwrap_or_else(|| "no cores".to_owned());
        [manual(format!("in [[threads]], take all cores from node {node}, which has {cores}"))]
    };
    if used.len() > 1 {
        let best = cards.first().map_or(*first, |(_, node)| *node);
        return Ok(Verdict::fail(format!("the cores are on {} nodes", used.len()), move_to(best)));
    }
    Ok(match cards.iter().find(|(_, node)| node != first) {
        Some((card, node)) => Verdict::fail(
            format!("the cores are on node {first}, and {card} is on node {node}"),
            move_to(*node),
        ),
        None if cards.is_empty() => {
            Verdict::ok(format!("the cores are on node {first}; no card's node is known"))
        }
        None => Verdict::ok(format!("the cores and the card are on node {first}")),
    })
}
