//! Made-up hosts: a tree of files, and a kernel that answers from memory.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tempfile::TempDir;

use crate::kernel::{Coalescing, Discipline, Kernel};
use crate::machine::CPU;
use crate::{Finding, Jitter, Machine, Network, Plan, Target, Wish};

pub(super) const HUGE_PAGES: &str = "/sys/kernel/mm/transparent_hugepage/enabled";
pub(super) const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";
pub(super) const CLOCK: &str = "/sys/devices/system/clocksource/clocksource0/current_clocksource";

#[derive(Clone, Default)]
pub(super) struct Answers {
    pub clock_error_us: Option<i64>,
    /// By [`Coalescing`]'s numbers. A card without any does not tell.
    pub coalescing: BTreeMap<usize, u32>,
    pub refuses_changes: bool,
    pub xdp_features: u64,
    pub pause_ns: u64,
}

impl Kernel for Arc<Mutex<Answers>> {
    fn discipline(&self) -> io::Result<Discipline> {
        let error_us = self.lock().unwrap().clock_error_us;
        Ok(Discipline {
            synchronised: error_us.is_some(),
            error_estimated_us: error_us.unwrap_or(0),
        })
    }

    fn interface_with(&self, address: IpAddr) -> io::Result<Option<String>> {
        Ok((address == IpAddr::from([192, 0, 2, 1])).then(|| "eth0".to_owned()))
    }

    fn coalescing(&self, _: &str, parameter: Coalescing) -> io::Result<u32> {
        let value = self.lock().unwrap().coalescing.get(&(parameter as usize)).copied();
        value.ok_or(io::Error::from_raw_os_error(libc::EOPNOTSUPP))
    }

    /// Like Intel's drivers, it refuses a delay while it adapts that.
    fn set_coalescing(&self, _: &str, parameter: Coalescing, value: u32) -> io::Result<()> {
        let mut answers = self.lock().unwrap();
        let adapts = answers.coalescing[&(Coalescing::AdaptiveRx as usize)] == 1;
        if answers.refuses_changes || (adapts && parameter == Coalescing::RxUsecs) {
            return Err(io::Error::from_raw_os_error(libc::EINVAL));
        }
        answers.coalescing.insert(parameter as usize, value);
        Ok(())
    }

    fn xdp_features(&self, _: u32) -> io::Result<u64> {
        Ok(self.lock().unwrap().xdp_features)
    }

    /// A reading takes 50 ns, and each thousandth is late.
    fn jitter(&self, core: usize, length: Duration) -> io::Result<Jitter> {
        let (pause_ns, mut readings, mut now_ns) = (self.lock().unwrap().pause_ns, 0, 0);
        Ok(Jitter::measure(core, length, || {
            readings += 1;
            now_ns += if readings % 1000 == 0 { pause_ns } else { 50 };
            now_ns
        }))
    }
}

pub(super) struct Fake {
    pub root: TempDir,
    pub answers: Arc<Mutex<Answers>>,
    pub wish: Wish,
}

impl Fake {
    /// Two virtual cores, with no say in their speed or sleep.
    pub(super) fn virtual_machine() -> Fake {
        let answers = Arc::new(Mutex::new(Answers { pause_ns: 900_000, ..Answers::default() }));
        let host = Fake { root: tempfile::tempdir().unwrap(), answers, wish: Wish::default() };
        host.set(&[
            ("/proc/1/comm", "systemd"),
            ("/proc/cmdline", "quiet -- idle=poll"),
            ("/proc/cpuinfo", "model name\t: Example\nflags\t: fpu hypervisor"),
            ("/proc/meminfo", "MemTotal: 8388608 kB\nSwapTotal:    0 kB"),
            ("/proc/self/limits", "Limit  Soft  Hard\nMax locked memory  8388608  8388608  bytes"),
            ("/proc/self/status", "CapEff:\t0000000000000000"),
            (
                "/proc/net/route",
                "Iface\tDestination\neth0\t00000000\t010200C0\t0003\t0\t0\t100\t00000000\t0",
            ),
            ("/proc/net/protocols", "protocol size\nXDP       1024\nTCP       2368"),
            ("/proc/irq/default_smp_affinity", "3"),
            ("/proc/irq/24/smp_affinity_list", "0-1"),
            ("/proc/irq/24/effective_affinity_list", "0"),
            ("/sys/devices/virtual/workqueue/cpumask", "3"),
            ("/sys/devices/system/node/node0/cpulist", "0-1"),
            ("/sys/devices/system/clocksource/clocksource0/available_clocksource", "tsc hpet "),
            ("/sys/class/net/eth0/ifindex", "2"),
            ("/sys/class/net/eth0/queues/rx-0/rps_cpus", "0"),
            ("CPU/online", "0-1"),
            ("CPU/isolated", ""),
            ("CPU/cpu0/topology/thread_siblings_list", "0"),
            ("CPU/cpu1/topology/thread_siblings_list", "1"),
            (BOOT_ID, "5d1c-first"),
            (CLOCK, "kvm-clock"),
            (HUGE_PAGES, "[always] madvise never"),
        ]);
        host
    }

    /// Four cores of two threads each, as it comes.
    pub(super) fn laptop() -> Fake {
        let host = Fake::virtual_machine();
        host.add_cores(4, "powersave", "0");
        host.set(&[
            ("/proc/700/comm", "irqbalance"),
            ("/proc/meminfo", "MemTotal: 8388608 kB\nSwapTotal: 1048576 kB"),
            ("/proc/sys/kernel/numa_balancing", "1"),
            ("/proc/irq/default_smp_affinity", "ff"),
            ("/proc/irq/30/smp_affinity_list", "0-7"),
            ("/proc/irq/30/effective_affinity_list", "6"),
            ("/proc/irq/31/smp_affinity_list", "3"),
            ("/proc/irq/32/smp_affinity_list", "2"),
            ("/proc/irq/32/nvme0q3/.keep", ""),
            ("/sys/devices/virtual/workqueue/cpumask", "ff"),
            ("/sys/devices/system/node/node0/cpulist", "0-7"),
            ("/sys/class/net/eth0/queues/rx-0/rps_cpus", "0e"),
            ("CPU/nohz_full", "(null)"),
            (CLOCK, "hpet"),
            (HUGE_PAGES, "always madvise [never]"),
        ]);
        let mut answers = host.answers.lock().unwrap();
        (answers.clock_error_us, answers.coalescing) =
            (Some(4000), [(1, 50), (2, 8), (10, 1)].into());
        drop(answers);
        host
    }

    /// Two sockets of ten cores with two threads each, tuned, and the card on the second.
    pub(super) fn server() -> Fake {
        let host = Fake::virtual_machine();
        host.add_cores(20, "performance", "1");
        host.set(&[
            ("/proc/700/comm", "irqbalance"),
            ("/proc/cmdline", "isolcpus=managed_irq,domain,17-19,37-39 nohz_full=17-19,37-39"),
            ("/proc/self/limits", "Max locked memory  unlimited  unlimited  bytes"),
            ("/proc/sys/kernel/numa_balancing", "0"),
            ("/proc/irq/default_smp_affinity", "1f,fff1ffff"),
            ("/proc/irq/90/smp_affinity_list", "18"),
            ("/proc/irq/90/nvme0q19/.keep", ""),
            ("/sys/devices/virtual/workqueue/cpumask", "1f,fff1ffff"),
            ("/sys/devices/system/node/node0/cpulist", "0-9,20-29"),
            ("/sys/devices/system/node/node1/cpulist", "10-19,30-39"),
            ("/sys/class/net/eth0/device/numa_node", "1"),
            ("/sys/class/net/eth0/queues/rx-0/rps_cpus", "00,00000000"),
            ("CPU/isolated", "17-19,37-39"),
            ("CPU/nohz_full", "17-19,37-39"),
            (CLOCK, "tsc"),
            (HUGE_PAGES, "always [madvise] never"),
        ]);
        *host.answers.lock().unwrap() = Answers {
            clock_error_us: Some(3),
            coalescing: [(1, 0), (2, 0), (10, 0)].into(),
            refuses_changes: false,
            xdp_features: 0b1111,
            pause_ns: 3_000,
        };
        Fake { wish: Wish { threads: Some(3), ..Wish::default() }, ..host }
    }

    fn add_cores(&self, physical: usize, governor: &str, deep_sleep_disabled: &str) {
        self.set(&[
            ("/proc/cpuinfo", "flags\t: fpu"),
            ("CPU/online", &format!("0-{}", physical * 2 - 1)),
        ]);
        for core in 0..physical * 2 {
            let siblings = format!("{},{}", core % physical, core % physical + physical);
            for (file, text) in [
                ("topology/thread_siblings_list", siblings.as_str()),
                ("cpufreq/scaling_governor", governor),
                ("cpuidle/state0/latency", "2"),
                ("cpuidle/state0/disable", "0"),
                ("cpuidle/state1/latency", "170"),
                ("cpuidle/state1/disable", deep_sleep_disabled),
            ] {
                self.set(&[(&format!("CPU/cpu{core}/{file}"), text)]);
            }
        }
    }

    pub(super) fn path(&self, path: &str) -> PathBuf {
        self.root.path().join(&path.replace("CPU", CPU)[1..])
    }

    pub(super) fn set(&self, files: &[(&str, &str)]) {
        for (path, text) in files {
            fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
            fs::write(self.path(path), format!("{text}\n")).unwrap();
        }
    }

    pub(super) fn on(mut self, cores: &str) -> Fake {
        self.wish.cores = cores.parse().unwrap();
        self
    }

    pub(super) fn through(mut self, network: Network) -> Fake {
        self.wish.network = network;
        self
    }

    pub(super) fn machine(&self) -> Machine {
        let mut machine = Machine::at(self.root.path()).unwrap();
        machine.kernel = Box::new(Arc::clone(&self.answers));
        machine
    }

    pub(super) fn target(&self) -> Target {
        self.machine().target(&self.wish).unwrap()
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let (machine, target) = (self.machine(), self.target());
        let jitter = machine.jitter(&target, Duration::from_millis(1)).0;
        machine.examine(&target).into_iter().chain([jitter]).collect()
    }

    pub(super) fn plan(&self) -> Plan {
        Plan::of(&self.findings())
    }

    /// Every file, with the value that the kernel would take from it, and the card's parameters.
    pub(super) fn state(&self) -> (BTreeMap<PathBuf, String>, BTreeMap<usize, u32>) {
        fn walk(path: &Path, files: &mut BTreeMap<PathBuf, String>) {
            if let Ok(text) = fs::read_to_string(path) {
                files.insert(
                    path.to_owned(),
                    crate::host::chosen(&text).unwrap_or(text.trim().into()),
                );
            }
            fs::read_dir(path)
                .into_iter()
                .flatten()
                .for_each(|it| walk(&it.unwrap().path(), files));
        }
        let mut files = BTreeMap::new();
        walk(self.root.path(), &mut files);
        (files, self.answers.lock().unwrap().coalescing.clone())
    }
}
