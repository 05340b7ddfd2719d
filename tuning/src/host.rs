//! What `/proc` and `/sys` say about the host.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::Cores;

/// The facts to record beside a measurement.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Host {
    /// The processor's name.
    pub cpu: Option<String>,
    /// The logical cores that are online.
    pub cores: Vec<usize>,
    /// Those that the scheduler keeps other work off (`isolcpus`).
    pub isolated_cores: Vec<usize>,
    /// Those without a periodic timer (`nohz_full`).
    pub tickless_cores: Vec<usize>,
    /// Whether logical cores share physical ones.
    pub hyperthreading: Option<bool>,
    /// Whether the processor says that it runs under a hypervisor. Only x86 says.
    pub virtual_machine: Option<bool>,
    /// The online cores' frequency governors, each once.
    pub governors: Vec<String>,
    /// The memory.
    pub memory_bytes: Option<u64>,
    /// When transparent huge pages are used: `always`, `madvise` or `never`.
    pub transparent_huge_pages: Option<String>,
    /// The kernel's release.
    pub kernel: Option<String>,
    /// Where the kernel gets the time.
    pub clock_source: Option<String>,
}

impl Host {
    /// This host.
    pub fn local() -> Host {
        Host::read(Path::new("/"))
    }

    /// The host whose `proc` and `sys` are in `root`.
    pub fn read(root: &Path) -> Host {
        let read = |path: &str| {
            let path = Some(root.join(path)).filter(|path| path.is_file())?;
            let bytes = std::fs::read(path).unwrap_or_default();
            Some(String::from_utf8_lossy(&bytes).trim().to_owned()).filter(|text| !text.is_empty())
        };
        let of_cpu = |name: &str| read(&format!("sys/devices/system/cpu/{name}"));
        let list = |name| -> Vec<usize> {
            of_cpu(name).as_deref().and_then(Cores::from_list).unwrap_or_default().iter().collect()
        };
        let cores = list("online");
        let governor = |core| of_cpu(&format!("cpu{core}/cpufreq/scaling_governor"));
        let mut governors: Vec<_> = cores.iter().filter_map(governor).collect();
        governors.sort_unstable();
        governors.dedup();
        let cpuinfo = read("proc/cpuinfo").unwrap_or_default();
        let huge_pages = read("sys/kernel/mm/transparent_hugepage/enabled");
        Host {
            cpu: cpu_name(&cpuinfo),
            cores,
            isolated_cores: list("isolated"),
            tickless_cores: list("nohz_full"),
            hyperthreading: of_cpu("smt/active").map(|active| active == "1"),
            virtual_machine: field(&cpuinfo, "flags")
                .map(|flags| flags.split(' ').any(|flag| flag == "hypervisor")),
            governors,
            memory_bytes: read("proc/meminfo").as_deref().and_then(memory_bytes),
            transparent_huge_pages: huge_pages.as_deref().and_then(chosen),
            kernel: read("proc/sys/kernel/osrelease"),
            clock_source: read("sys/devices/system/clocksource/clocksource0/current_clocksource"),
        }
    }
}

/// The type of the file system, such as `ext4`, that holds the canonical path `folder` on the host
/// whose `proc` is in `root`.
pub fn file_system(root: &Path, folder: &Path) -> Option<String> {
    let mounts = std::fs::read(root.join("proc/self/mounts")).ok()?;
    let mounts = String::from_utf8_lossy(&mounts);
    let holders = mounts.lines().filter_map(|line| {
        let mut columns = line.split(' ').skip(1);
        let (point, kind) = (columns.next()?.replace("\\040", " "), columns.next()?);
        folder.starts_with(&point).then_some((point.len(), kind))
    });
    // Of two mounts on one point this takes the later, which hides the other.
    holders.max_by_key(|&(depth, _)| depth).map(|(_, kind)| kind.to_owned())
}

/// The first value of `name` in lines of `name: value`.
pub(crate) fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

/// Arm's kernel gives only the numbers of the maker and the part.
fn cpu_name(cpuinfo: &str) -> Option<String> {
    let name = field(cpuinfo, "model name").or_else(|| field(cpuinfo, "cpu"));
    name.map(str::to_owned).or_else(|| {
        let (maker, part) = (field(cpuinfo, "CPU implementer")?, field(cpuinfo, "CPU part")?);
        Some(format!("Arm implementer {maker} part {part}"))
    })
}

pub(crate) fn memory_bytes(meminfo: &str) -> Option<u64> {
    field(meminfo, "MemTotal")?.strip_suffix(" kB")?.parse::<u64>().ok()?.checked_mul(1024)
}

/// The choice in brackets, as in `always [madvise] never`.
pub(crate) fn chosen(choices: &str) -> Option<String> {
    Some(choices.split_once('[')?.1.split_once(']')?.0.to_owned())
}

/// One line, with the main facts.
impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cpu.as_deref().unwrap_or("an unknown processor"))?;
        if !self.cores.is_empty() {
            let kind = if self.virtual_machine == Some(true) { "virtual " } else { "" };
            let plural = if self.cores.len() == 1 { "" } else { "s" };
            write!(f, ", {} {kind}core{plural}", self.cores.len())?;
        }
        if !self.isolated_cores.is_empty() {
            write!(f, " ({} isolated)", self.isolated_cores.len())?;
        }
        if let Some(bytes) = self.memory_bytes {
            write!(f, ", {:.1} GiB", bytes as f64 / f64::from(1 << 30))?;
        }
        self.kernel.iter().try_for_each(|kernel| write!(f, ", Linux {kernel}"))
    }
}
