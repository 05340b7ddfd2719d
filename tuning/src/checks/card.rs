//! Whether a network card hands packets over at once.

use std::io;

use super::interrupts::clear_mask;
use crate::finding::{Verdict, counted, manual};
use crate::kernel::{Coalescing, XDP_REDIRECT, XDP_ZERO_COPY};
use crate::machine::Told;
use crate::setting::Setting;
use crate::{Machine, Target};

/// The most that each may be. Drivers refuse a delay while they adapt it, and no count of frames
/// with no delay, so this is also the order to set them in.
const PROMPT: [(Coalescing, u32); 3] =
    [(Coalescing::AdaptiveRx, 0), (Coalescing::RxFrames, 1), (Coalescing::RxUsecs, 0)];

pub(super) fn queues(machine: &Machine, target: &Target, card: &str) -> Told<Verdict> {
    let folder = format!("/sys/class/net/{card}/queues");
    let queues = machine.numbered(&folder, "rx-");
    if queues.is_empty() {
        return Err(format!("{folder} has no receive queue"));
    }
    let found = format!("{card} has {}", counted(queues.len(), "receive queue"));
    // A kernel without packet steering has no such files.
    let steering = queues.iter().map(|queue| format!("{folder}/rx-{queue}/rps_cpus"));
    let steering = steering.filter(|path| machine.has(path));
    let fixes = steering.map(|path| clear_mask(machine, target, &path));
    let fixes: Vec<_> = fixes.filter_map(Result::transpose).collect::<Told<_>>()?;
    if !fixes.is_empty() {
        let found = format!("{found}, and steers packets onto {}", target.quiet.named());
        return Ok(Verdict::fail(found, fixes));
    }
    let room = target.housekeeping.len().max(1);
    if queues.len() > room {
        let fix = format!("ethtool -L {card} combined {room}, outside trading: it resets the link");
        let found = format!("{found} for {} to serve them", counted(room, "core"));
        return Ok(Verdict::warn(found, [manual(fix)]));
    }
    Ok(Verdict::ok(found))
}

pub(super) fn coalescing(machine: &Machine, _: &Target, card: &str) -> Told<Verdict> {
    let (mut late, mut fixes) = (Vec::new(), Vec::new());
    for (parameter, most) in PROMPT {
        let value = machine.kernel.coalescing(card, parameter).map_err(|it| untold(card, &it))?;
        if value > most {
            let shown = if parameter.is_switch() { "on".to_owned() } else { value.to_string() };
            late.push(format!("{} {shown}", parameter.name()));
            fixes
                .push(Setting::Coalescing { card: card.to_owned(), parameter }.change(value, most));
        }
    }
    Ok(match fixes.is_empty() {
        true => Verdict::ok(format!("{card} interrupts for each packet")),
        false => Verdict::fail(format!("{card} holds packets back: {}", late.join(", ")), fixes),
    })
}

/// Only the AF_XDP transport needs this, so it never fails.
pub(super) fn xdp(machine: &Machine, _: &Target, card: &str) -> Told<Verdict> {
    let protocols = machine.text("/proc/net/protocols");
    if protocols.is_ok_and(|table| !table.lines().any(|line| line.starts_with("XDP "))) {
        let fix = manual("for AF_XDP, use a kernel that is built with CONFIG_XDP_SOCKETS=y");
        return Ok(Verdict::warn("this kernel has no AF_XDP", [fix]));
    }
    let index = machine.parsed(&format!("/sys/class/net/{card}/ifindex"), |it| it.parse().ok())?;
    let features = machine.kernel.xdp_features(index).map_err(|error| untold(card, &error))?;
    let fix = [manual("for AF_XDP without copies, use a card such as an ice, i40e or mlx5")];
    Ok(match (features & XDP_REDIRECT != 0, features & XDP_ZERO_COPY != 0) {
        (true, true) => Verdict::ok(format!("{card} has XDP in its driver, with zero copy")),
        (true, false) => Verdict::warn(format!("{card} has XDP in its driver, but copies"), fix),
        (false, _) => Verdict::warn(format!("{card} has only the kernel's generic XDP"), fix),
    })
}

fn untold(card: &str, error: &io::Error) -> String {
    match error.raw_os_error() {
        Some(libc::EOPNOTSUPP) => format!("{card}'s driver does not tell"),
        _ => format!("{card}: {error}"),
    }
}
