//! What the checks find.

use std::fs;
use std::time::Duration;

use super::hosts::{CLOCK, Fake, HUGE_PAGES};
use crate::{Choice, Finding, Machine, Network, Status, Wish};

fn line(Finding { check, status, found, fixes }: &Finding) -> String {
    fixes.iter().fold(format!("{status} {check}: {found}"), |line, fix| format!("{line}\n  {fix}"))
}

#[track_caller]
fn assert_finds(host: &Fake, check: &str, parts: &[&str]) {
    let findings = host.findings();
    let found = line(findings.iter().find(|finding| finding.check == check).unwrap());
    assert!(parts.iter().all(|part| found.contains(part)), "{found}");
}

#[test]
fn a_tuned_server_passes_every_check() {
    let host = Fake::server();
    let target = host.target();
    assert_eq!((target.cores().to_string(), target.choice()), ("17-19".into(), Choice::Isolated));
    let findings = host.findings();
    assert_eq!(findings.len(), 18);
    findings.iter().for_each(|it| assert_eq!(it.status, Status::Ok, "{}", line(it)));
}

#[test]
fn a_laptop_gets_each_fix_and_is_not_changed() {
    let host = Fake::laptop();
    let before = host.state();
    let report: Vec<_> = host.findings().iter().map(line).collect();
    assert_eq!(report.join("\n") + "\n", include_str!("laptop.txt"));
    assert_eq!(host.state(), before);
}

#[test]
fn a_virtual_machine_says_what_it_cannot_tell() {
    let host = Fake::virtual_machine();
    assert_eq!(host.target().cores().to_string(), "1");
    assert_finds(&host, "governor", &["unknown", "the hypervisor decides"]);
    assert_finds(&host, "c-states", &["unknown", "no cpuidle driver"]);
    assert_finds(&host, "card-coalescing", &["unknown", "eth0's driver does not tell"]);
    assert_finds(&host, "tickless-cores", &["FAIL", "CONFIG_NO_HZ_FULL", "nohz_full=1"]);
    assert_finds(&host, "clock-sync", &["FAIL", "chrony"]);
    assert_finds(&host, "locked-memory", &["warn", "8192 KiB, but the host has no swap"]);
    assert_finds(&host, "jitter", &["FAIL", "900.0 µs", "pin the virtual cores"]);
    assert_finds(&host.on("0-1"), "isolated-cores", &["FAIL", "leave the system a core"]);
}

#[test]
fn cores_in_the_wrong_place_are_found() {
    assert_finds(&Fake::server().on("17,37"), "hyperthread-siblings", &["FAIL", "one physical"]);
    assert_finds(&Fake::server().on("5,17"), "numa-placement", &["FAIL", "2 nodes", "10-19,30-39"]);
    let host = Fake::server().on("5");
    assert_finds(&host, "numa-placement", &["FAIL", "eth0 is on node 1"]);
    assert_finds(&host, "isolated-cores", &["isolcpus=managed_irq,domain,5,17-19,25,37-39"]);
    assert_finds(&host, "irq-affinity", &["warn", "echo 1f,fdf1ffdf > /proc/irq/default"]);
    assert_finds(&Fake::server().on("20"), "tickless-cores", &["FAIL", "other than 0"]);
}

#[test]
fn proposed_cores_are_whole_and_beside_the_card() {
    let host = Fake::server();
    host.set(&[("CPU/isolated", ""), ("/sys/class/net/eth0/device/numa_node", "0")]);
    let target = host.target();
    assert_eq!((target.cores().to_string(), target.choice()), ("7-9".into(), Choice::Proposed));
    let host = Fake::virtual_machine();
    host.set(&[("CPU/online", "0")]);
    assert_eq!(host.target().cores().to_string(), "0");
}

#[test]
fn other_ways_to_the_same_end_count() {
    for (check, path, text) in [
        ("irqbalance", "/etc/default/irqbalance", "IRQBALANCE_BANNED_CPULIST=\"3,7\""),
        ("irqbalance", "/etc/sysconfig/irqbalance", "IRQBALANCE_BANNED_CPUS=88"),
        ("c-states", "CPU/cpu3/power/pm_qos_resume_latency_us", "n/a"),
        ("c-states", "CPU/cpu3/power/pm_qos_resume_latency_us", "10"),
        ("c-states", "/proc/cmdline", "idle=poll"),
        ("isolated-cores", "/sys/fs/cgroup/cpuset.cpus.isolated", "3"),
        ("locked-memory", "/proc/self/status", "CapEff:\t0000000000004000"),
    ] {
        let host = Fake::laptop().on("3");
        assert_finds(&host, check, &["FAIL"]);
        host.set(&[(path, text)]);
        assert_finds(&host, check, &[&format!("ok {check}")]);
    }
}

#[test]
fn the_card_is_found_by_name_address_or_route() {
    let cards = |network| {
        let host = Fake::virtual_machine().through(network);
        host.set(&[
            ("/sys/class/net/bond0.7/lower_bond0/.keep", ""),
            ("/sys/class/net/bond0/lower_eth0/.keep", ""),
            ("/sys/class/net/bond0/lower_eth1/.keep", ""),
        ]);
        let target = host.machine().target(&host.wish).map_err(|error| error.to_string())?;
        Ok::<_, String>(target.cards().map_or_else(str::to_owned, |cards| cards.join(" ")))
    };
    let at = |address: &str| cards(Network::Address(address.parse().unwrap())).unwrap();
    assert_eq!([at("192.0.2.1"), at("0.0.0.0")], ["eth0", "eth0"]);
    assert!(at("192.0.2.2").starts_with("no interface has 192.0.2.2"));
    assert!(at("127.0.0.1").starts_with("the venue is on loopback"));
    assert_eq!(cards(Network::Interface("bond0.7".into())).unwrap(), "eth0 eth1");
    assert!(
        cards(Network::Interface("..".into())).unwrap_err().contains("only bond0, bond0.7, eth0")
    );
}

#[test]
fn a_core_that_is_not_online_is_refused() {
    let host = Fake::virtual_machine().on("1-3");
    let error = host.machine().target(&host.wish).unwrap_err().to_string();
    assert_eq!(error, "this host has cores 0-1 online, and not cores 2-3");
}

#[test]
fn jitter_counts_pauses_and_spares_a_running_venue() {
    let host = Fake::server().on("17");
    host.answers.lock().unwrap().pause_ns = 50_050;
    let (finding, cores) = host.machine().jitter(&host.target(), Duration::from_millis(1));
    let [it] = &cores[..] else { panic!("{cores:?}") };
    assert_eq!((it.core, it.pauses, it.long_pauses), (17, 10, 10));
    assert_eq!((it.lost_ns, it.pause_ns_max, finding.status), (500_500, 50_050, Status::Warn));
    host.set(&[("/proc/9/comm", "uncross"), ("/proc/9/task/11/status", "Cpus_allowed_list:\t17")]);
    assert_finds(&host, "jitter", &["unknown", "would stall process 9 on core 17"]);
}

#[test]
fn a_folder_alone_leaves_the_kernel_s_answers_unknown() {
    let host = Fake::server();
    let machine = Machine::at(host.root.path()).unwrap();
    let target = machine.target(&Wish::default()).unwrap();
    let jitter = machine.jitter(&target, Duration::from_secs(3600)).0;
    let findings = machine.examine(&target).into_iter().chain([jitter]);
    let unknown: Vec<_> =
        findings.filter(|it| it.status == Status::Unknown).map(|it| it.check).collect();
    assert_eq!(unknown, ["clock-sync", "card-coalescing", "card-xdp", "jitter"]);
}

#[test]
fn garbage_is_unknown_and_never_a_pass() {
    for (check, path) in [
        ("isolated-cores", "CPU/isolated"),
        ("tickless-cores", "CPU/nohz_full"),
        ("hyperthread-siblings", "CPU/cpu17/topology/thread_siblings_list"),
        ("numa-placement", "/sys/devices/system/node/node1/cpulist"),
        ("irq-affinity", "/proc/irq/24/smp_affinity_list"),
        ("governor", "CPU/cpu17/cpufreq/scaling_governor"),
        ("c-states", "CPU/cpu17/cpuidle/state1/disable"),
        ("huge-pages", HUGE_PAGES),
        ("locked-memory", "/proc/self/limits"),
        ("clock-source", CLOCK),
        ("card-queues", "/sys/class/net/eth0/queues/rx-0/rps_cpus"),
    ] {
        let host = Fake::server().on("17");
        fs::write(host.path(path), b"\xff\x1b[2J; 1-").unwrap();
        assert_finds(&host, check, &[&format!("unknown {check}")]);
    }
}

#[test]
fn no_content_panics_and_every_complaint_has_a_fix() {
    let host = Fake::laptop();
    let files: Vec<_> = host.state().0.into_iter().collect();
    let garbage =
        ["", "-1", "0", "0-8191", "99999999999999999999", "ffffffff,ffffffff", "[", "\0é"];
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..60 {
        let damaged: Vec<_> = (0..12).map(|_| random.choice(&files).unwrap()).collect();
        let damaged = damaged.iter().filter(|(path, _)| !path.ends_with("online"));
        damaged
            .clone()
            .for_each(|(path, _)| fs::write(path, random.choice(garbage).unwrap()).unwrap());
        for finding in host.findings() {
            let complains = matches!(finding.status, Status::Warn | Status::Fail);
            assert_eq!(complains, !finding.fixes.is_empty(), "{}", line(&finding));
        }
        damaged.for_each(|(path, text)| fs::write(path, text).unwrap());
    }
}
