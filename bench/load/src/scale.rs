//! A large venue's memory, and its cost for each message beside that of one a tenth of its size.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use uncross_config::Config;

use crate::conditions::MEBIBYTE;
use crate::drive::{Pace, drive, nanoseconds};
use crate::generator::Generator;
use crate::layout::Layout;
use crate::member::Member;
use crate::results::ratio;
use crate::run::{self, Folder, SEED, SETTLING, on_core};
use crate::series::Series;
use crate::served::Served;
use crate::site::Site;
use crate::{Conditions, DEFAULT_DURATION, Error, Memory, Settings, median};

const SLICE_REQUESTS_MIN: u32 = 1000;
const SLICE_REQUESTS_MAX: u32 = 200_000;

/// How large a venue to measure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scale {
    /// The `uncross` program, which serves each venue.
    pub program: PathBuf,
    /// At least 10.
    pub instruments: u16,
    /// How many rest, in all.
    pub orders: u32,
    /// The venue's room for icebergs, stops and the like. As in `venue.toml`, it is by default
    /// that for all orders.
    pub special_orders: Option<u32>,
}

/// What a run at scale found, and where.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScaleResults {
    /// The venue of the size that was asked for.
    pub large: Size,
    /// The one of a tenth of that.
    pub small: Size,
    /// The large venue's time for a message over the small one's.
    pub cost_ratio: f64,
    /// The same for their median slices.
    pub slices_cost_ratio: f64,
    /// Where, and with which settings. The memory is the large venue's.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// The figures of one size.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// Its instruments.
    pub instruments: usize,
    /// The orders that rested when the timed flow began.
    pub orders: u32,
    /// Those that rested at its end.
    pub orders_at_end: u64,
    /// The venue's room for orders.
    pub capacity: u32,
    /// Its room for special ones.
    pub special_capacity: u32,
    /// The requests of the timed flow.
    pub requests: u64,
    /// The time for each, at full speed.
    pub message_ns: u64,
    /// The same in the median slice.
    pub slices_message_ns: u64,
    /// The most that its process had resident, up to the end of the flow.
    pub peak_bytes: u64,
    /// The same up to the end of a clean stop.
    pub peak_bytes_with_stop: u64,
}

impl Scale {
    /// 10,000 instruments and 10 million orders.
    pub fn new(program: PathBuf) -> Scale {
        Scale { program, instruments: 10_000, orders: 10_000_000, special_orders: None }
    }

    fn tenth(&self) -> Scale {
        Scale {
            program: self.program.clone(),
            instruments: self.instruments / 10,
            orders: self.orders / 10,
            special_orders: self.special_orders.map(|orders| orders / 10),
        }
    }

    /// Fills both venues, and sends them a steady flow in turn until the large one has had the
    /// settings' duration. Of those it also takes the venue's own, and the folder.
    pub fn run(
        &self,
        settings: &Settings,
        note: &mut dyn FnMut(&str),
    ) -> Result<ScaleResults, Error> {
        if self.instruments < 10 || self.orders < 10 {
            return Err(Error::Settings("use at least 10 instruments and 10 orders".into()));
        }
        let (layout, folder) = (Layout::of_this_host(), Folder::new(settings.folder.as_deref())?);
        let mut fill = |scale: &Scale, folder: &Path| {
            note(&format!(
                "filling {} instruments with {} orders",
                scale.instruments, scale.orders
            ));
            Filled::start(scale, settings, &layout, folder)
        };
        let mut large = fill(self, &folder.path)?;
        let small_folder = folder.within()?;
        let mut small = fill(&self.tenth(), &small_folder.path)?;
        note("driving the two in turn");
        let count = (self.orders / 10).clamp(SLICE_REQUESTS_MIN, SLICE_REQUESTS_MAX) as usize;
        let pace = Pace::new(None, None, &settings.stop);
        let ((), client_core) = on_core(layout.client_core, || {
            while large.series.total.elapsed < settings.duration.unwrap_or(DEFAULT_DURATION) {
                [&mut large, &mut small].into_iter().try_for_each(|it| it.slice(count, &pace))?;
            }
            Ok(())
        })?;
        let setup = (&large.config, &layout, &folder);
        let mut conditions = Conditions::new(&large.transport, large.served.id(), setup);
        conditions.xdp = large.xdp.clone();
        note("stopping them");
        let (small, large) = (small.finish(settings)?, large.finish(settings)?);
        Ok(ScaleResults {
            cost_ratio: ratio(large.message_ns, small.message_ns),
            slices_cost_ratio: ratio(large.slices_message_ns, small.slices_message_ns),
            large,
            small,
            conditions: Conditions { client_core, ..conditions },
        })
    }
}

/// A venue whose books are full. Its process is paused between its slices.
struct Filled {
    served: Served,
    config: Config,
    transport: String,
    xdp: Option<uncross_venue::XdpStatus>,
    member: Member,
    generator: Generator,
    orders: u32,
    series: Series,
    /// By slice.
    message_ns: Vec<u64>,
    _site: Site,
}

impl Filled {
    fn start(
        scale: &Scale,
        settings: &Settings,
        layout: &Layout,
        folder: &Path,
    ) -> Result<Filled, Error> {
        let mut generator = Generator::wide(SEED, scale.instruments, scale.orders);
        let needs = generator.needs();
        let (mut config, mut login) = run::configure(settings, &needs, layout)?;
        config.capacity.orders = needs.orders_max;
        config.capacity.special_orders =
            scale.special_orders.unwrap_or(u32::MAX).min(needs.orders_max);
        run::limit_members(settings, &mut config);
        let site = Site::new(&mut config)?;
        config.write(folder)?;
        let start = || Served::start(&scale.program, folder);
        let ((served, ready), _) = on_core(layout.background_core, start)?;
        login.address = ready.address;
        login.write(folder)?;
        let mut member = site.on_member_side(|| Member::log_on(&login, &config))?;
        let pace = Pace { count: scale.orders.into(), ..Pace::new(None, None, &settings.stop) };
        let orders = generator.by_ref().take(scale.orders as usize);
        on_core(layout.client_core, || drive(&mut member, orders, &pace))?;
        served.pause();
        Ok(Filled {
            served,
            config,
            transport: ready.transport,
            xdp: ready.xdp,
            member,
            generator,
            orders: scale.orders,
            series: Series::default(),
            message_ns: Vec::new(),
            _site: site,
        })
    }

    fn slice(&mut self, count: usize, pace: &Pace<'_>) -> Result<(), Error> {
        // Beforehand, since the generator's own books miss the cache as the venue's do.
        let requests = Vec::from_iter(self.generator.by_ref().take(count));
        self.served.resume();
        std::thread::sleep(SETTLING);
        self.member.number_afresh();
        let slice = drive(&mut self.member, requests.into_iter(), pace)?;
        self.served.pause();
        self.message_ns.push(nanoseconds(slice.elapsed) / slice.answered);
        self.series.add(&slice);
        Ok(())
    }

    fn finish(self, settings: &Settings) -> Result<Size, Error> {
        let peak_bytes = Memory::peak_bytes_of(self.served.id());
        self.served.resume();
        let tally = self.member.log_out()?;
        tally.check_none_refused()?;
        let (stopped, peak_bytes_with_stop) = self.served.stop(&settings.stop)?;
        tally.check(stopped.trades, stopped.traded_quantity)?;
        let total = &self.series.total;
        Ok(Size {
            instruments: self.config.instruments.len(),
            orders: self.orders,
            orders_at_end: self.generator.resting_orders(),
            capacity: self.config.capacity.orders,
            special_capacity: self.config.capacity.special_orders,
            requests: total.answered,
            message_ns: nanoseconds(total.elapsed) / total.answered.max(1),
            slices_message_ns: median(self.message_ns),
            peak_bytes,
            peak_bytes_with_stop,
        })
    }
}

impl fmt::Display for ScaleResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mebibytes = |bytes: u64| (bytes as f64 / MEBIBYTE).ceil() as u64;
        let [large, small] = [&self.large, &self.small].map(|it| {
            [
                ("instruments", it.instruments as u64),
                ("resting orders at first", it.orders.into()),
                ("resting orders at the end", it.orders_at_end),
                ("room for orders", it.capacity.into()),
                ("room for special orders", it.special_capacity.into()),
                ("peak memory, MiB", mebibytes(it.peak_bytes)),
                ("the same with the stop", mebibytes(it.peak_bytes_with_stop)),
                ("timed requests", it.requests),
                ("ns a message", it.message_ns),
                ("the same, median slice", it.slices_message_ns),
            ]
        });
        writeln!(f, "{}\n{:26}{:>12}{:>12}", self.conditions, "", "large", "a tenth")?;
        for ((name, large), (_, small)) in large.into_iter().zip(small) {
            writeln!(f, "{name:26}{large:>12}{small:>12}")?;
        }
        write!(f, "\nA message costs {:.2} times as much as at a tenth", self.cost_ratio)?;
        writeln!(f, " of the size, and {:.2} in the median slices.", self.slices_cost_ratio)
    }
}
