//! The scheduler and the real core, under a clock that jumps.

use std::collections::BTreeSet;
use std::time::Duration;

use Phase::*;
use jiff::Timestamp;
use jiff::civil::{date, time};
use uncross_config::Model;
use uncross_core::{
    Capacity, Event, Member, MemberId, NewOrder, Percent, Price, Profile, Session, SessionId, Side,
    Terms, TickTable,
};

use super::*;

const ID: InstrumentId = InstrumentId(0);
const SECOND_NS: u64 = 1_000_000_000;
const MONDAY: &str = "2027-01-11T00:00";

/// One instrument, and its phases with the times at which they started.
struct Run {
    config: Config,
    engine: Engine,
    scheduler: Scheduler,
    /// The last command's.
    time_ns: u64,
    phases: Vec<(u64, Phase)>,
    days: Vec<String>,
}

/// One instrument in a segment whose calls have no random end.
fn config(profile: Profile, segment: &str) -> Config {
    let mut config = Config::new(profile);
    config.segments.iter_mut().for_each(|segment| segment.random_end = Duration::ZERO);
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    config.add_instrument("TEST", segment, ticks, Price::whole(100));
    config
}

fn main_market() -> Config {
    config(Profile::BseMain, Segment::MAIN)
}

/// The main market with an auction from 13:00 to 13:05.
fn with_intraday_auction() -> Config {
    let mut config = main_market();
    let auction = [(time(13, 0, 0, 0), IntradayAuction), (time(13, 5, 0, 0), Continuous)];
    config.segments[0].schedule.splice(3..3, auction);
    config
}

fn instant_ns(config: &Config, local: &str) -> u64 {
    let instant = config.calendar.time_zone.to_timestamp(local.parse().unwrap());
    instant.unwrap().as_nanosecond() as u64
}

impl Run {
    fn new(config: Config, start: &str) -> Run {
        Run::seeded(config, start, 1)
    }

    fn seeded(config: Config, start: &str, seed: u64) -> Run {
        let mut capacity = Capacity::new(16, 1, 1);
        capacity.window_ticks = Some(512);
        let (mut engine, time_ns) = (Engine::new(capacity, 0).unwrap(), instant_ns(&config, start));
        for command in [
            Command::DefineMember(MemberId(0), Member::default()),
            Command::DefineSession(SessionId(0), Session::new(MemberId(0), 1)),
            Command::DefineInstrument(ID, config.instruments[0].instrument.clone().into()),
        ] {
            engine.apply(time_ns, &command, &mut Vec::new());
        }
        let mut random = fastrand::Rng::with_seed(seed);
        let scheduler = Scheduler::new(&config, &engine, (0, time_ns), move || random.u64(..));
        let (phases, days) = Default::default();
        let mut run = Run { config, engine, scheduler, time_ns, phases, days };
        run.catch_up(time_ns);
        run
    }

    fn apply(&mut self, now_ns: u64, command: &Command) {
        self.time_ns = now_ns;
        self.engine.apply(now_ns, command, &mut |event| match event {
            Event::PhaseChanged(change) => {
                self.scheduler.observe(&change);
                self.phases.push((now_ns, change.phase));
            }
            Event::DayStarted(_, date, _) => self.days.push(date.to_string()),
            Event::Rejected(reject) => panic!("{command:?} was refused: {reject}"),
            _ => {}
        });
    }

    fn catch_up(&mut self, now_ns: u64) {
        while let Some(command) = self.scheduler.next(now_ns) {
            self.apply(now_ns, &command);
        }
    }

    /// Does everything up to a local time, each at the instant that it is due.
    fn until(&mut self, local: &str) -> &mut Run {
        let end_ns = instant_ns(&self.config, local);
        while let Some(&Reverse((due_ns, ..))) = self.scheduler.agenda.peek()
            && due_ns <= end_ns
        {
            self.catch_up(due_ns.max(self.time_ns));
        }
        self.time_ns = end_ns;
        self
    }

    /// Forgets the phases so far, and starts a new scheduler at a later time.
    fn restart(&mut self, local: &str) -> &mut Run {
        let now_ns = instant_ns(&self.config, local);
        self.scheduler = Scheduler::new(&self.config, &self.engine, (self.time_ns, now_ns), || 0);
        self.phases.clear();
        self.catch_up(now_ns);
        self
    }

    /// Enters a buy and a sell at one price.
    fn cross(&mut self, price: i32) {
        for side in Side::BOTH {
            let terms = Terms::new(10, Some(Price::whole(price)));
            let order = NewOrder::new(SessionId(0).into(), ID, side, terms);
            self.apply(self.time_ns, &Command::Enter(order));
        }
    }

    /// The phases so far, as in `09:30 pre-trading, 10:00 opening-auction`.
    fn timetable(&self) -> String {
        let line = |&(at_ns, phase): &(u64, Phase)| {
            let instant = Timestamp::from_nanosecond(at_ns.into()).unwrap();
            format!(
                "{} {phase}",
                self.config.calendar.time_zone.to_datetime(instant).strftime("%R")
            )
        };
        self.phases.iter().map(line).collect::<Vec<_>>().join(", ")
    }

    fn starts_ns(&self, phase: Phase) -> Vec<u64> {
        self.phases.iter().filter(|it| it.1 == phase).map(|it| it.0).collect()
    }
}

#[test]
fn the_main_market_keeps_its_hours() {
    // PHS-1, PHS-2.
    assert_eq!(
        Run::new(main_market(), MONDAY).until("2027-01-11T23:59").timetable(),
        "09:30 pre-trading, 10:00 opening-auction, 10:10 continuous, 16:55 closing-auction, \
         17:00 post-trading, 17:30 closed"
    );
}

#[test]
fn trade_at_close_follows_a_closing_auction_that_traded() {
    // PHS-1, TAC-1.
    let mut run = Run::new(config(Profile::BseMtf, Segment::MAIN), MONDAY);
    run.until("2027-01-11T16:56").phases.clear();
    run.cross(100);
    let timetable = run.until("2027-01-11T23:59").timetable();
    assert_eq!(timetable, "17:00 trade-at-close, 17:10 post-trading, 17:30 closed");
}

#[test]
fn an_intraday_auction_interrupts_continuous_trading() {
    // PHS-3.
    let mut run = Run::new(with_intraday_auction(), MONDAY);
    run.until("2027-01-11T12:00").phases.clear();
    let timetable = run.until("2027-01-11T16:00").timetable();
    assert_eq!(timetable, "13:00 intraday-auction, 13:05 continuous");
}

#[test]
fn an_instrument_follows_its_segment() {
    // INS-1, PHS-7.
    let day = |segment| {
        Run::new(config(Profile::BseMain, segment), MONDAY).until("2027-01-11T23:59").timetable()
    };
    assert_eq!(
        day(Segment::AUCTIONS),
        "09:30 pre-trading, 10:00 opening-auction, 10:10 between-auctions, \
         16:55 closing-auction, 17:00 post-trading, 17:30 closed"
    );
    // RGT-2.
    assert_eq!(
        day(Segment::UNEXERCISED_RIGHTS),
        "09:30 pre-trading, 13:15 intraday-auction, 13:45 post-trading, 17:30 closed"
    );
}

#[test]
fn a_call_ends_at_random_within_its_bound() {
    // PHS-6.
    let mut seconds = BTreeSet::new();
    for seed in 0..300 {
        let mut config = main_market();
        config.segments[0].random_end = Duration::from_secs(30);
        let mut run = Run::seeded(config, MONDAY, seed);
        run.until("2027-01-11T23:59");
        let late_ns = |phase, due| run.starts_ns(phase)[0] - instant_ns(&run.config, due);
        assert_eq!(late_ns(OpeningAuction, "2027-01-11T10:00"), 0);
        assert_eq!(late_ns(ClosingAuction, "2027-01-11T16:55"), 0);
        let ends = [(Continuous, "2027-01-11T10:10"), (PostTrading, "2027-01-11T17:00")];
        let [opening, closing] = ends.map(|(phase, due)| late_ns(phase, due));
        assert_ne!(opening, closing);
        seconds.extend([opening / SECOND_NS, closing / SECOND_NS]);
    }
    assert_eq!(seconds, (0..30).collect());
}

#[test]
fn an_interruption_lasts_two_minutes_and_a_random_time() {
    // PHS-6, SAF-4.
    let lengths_ns = (0..50).map(|seed| {
        let mut config = main_market();
        config.segments[0].random_end = Duration::from_secs(30);
        config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
        let mut run = Run::seeded(config, MONDAY, seed);
        run.until("2027-01-11T12:00").cross(110);
        run.until("2027-01-11T13:00");
        run.starts_ns(Continuous)[1] - run.starts_ns(VolatilityInterruption)[0]
    });
    let lengths_ns: BTreeSet<_> = lengths_ns.collect();
    assert_eq!(lengths_ns.range(120 * SECOND_NS..=150 * SECOND_NS).count(), 50);
}

#[test]
fn the_systems_generator_does_not_repeat() {
    // PHS-6.
    assert_eq!((0..8).map(|_| system_random()).collect::<BTreeSet<_>>().len(), 8);
}

#[test]
fn an_extension_holds_up_the_next_phase() {
    // SAF-5.
    let mut config = main_market();
    config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
    let mut run = Run::new(config, MONDAY);
    run.until("2027-01-11T10:05").phases.clear();
    run.cross(110);
    let timetable = run.until("2027-01-11T11:00").timetable();
    assert_eq!(timetable, "10:10 volatility-interruption, 10:12 continuous");
}

#[test]
fn a_timer_lapses_when_the_closing_auction_takes_over() {
    // SAF-9.
    let mut config = main_market();
    config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
    let mut run = Run::new(config, MONDAY);
    run.until("2027-01-11T16:54").phases.clear();
    run.cross(110);
    assert_eq!(
        run.until("2027-01-11T23:59").timetable(),
        "16:54 volatility-interruption, 16:55 closing-auction, 17:00 volatility-interruption, \
         17:02 post-trading, 17:30 closed"
    );
}

#[test]
fn days_roll_past_weekends_and_holidays() {
    let mut config = main_market();
    config.calendar.holidays.extend([date(2027, 1, 15), date(2027, 1, 19)]);
    let mut run = Run::new(config, "2027-01-14T00:00");
    assert_eq!(run.until("2027-01-21T00:00").days, ["2027-01-14", "2027-01-18", "2027-01-20"]);
}

#[test]
fn the_hours_hold_through_both_clock_changes() {
    // PHS-2. From Friday to Monday is three days, less or more an hour.
    let changes = [
        ("2027-03-26T00:00", "2027-03-30T00:00", 71),
        ("2027-10-29T00:00", "2027-11-02T00:00", 73),
    ];
    for (friday, tuesday, hours) in changes {
        let mut run = Run::new(main_market(), friday);
        let opens = run.until(tuesday).starts_ns(OpeningAuction);
        assert_eq!(opens[1] - opens[0], hours * 3600 * SECOND_NS);
        assert_eq!(run.timetable().matches("10:00 opening-auction").count(), 2);
    }
}

#[test]
fn an_always_open_instrument_rolls_at_midnight() {
    let mut run = Run::new(config(Profile::BseMain, Segment::ALWAYS_OPEN), "2027-03-27T12:00");
    run.phases.clear();
    let timetable = run.until("2027-03-28T12:00").timetable();
    assert_eq!(timetable, "00:00 closed, 00:00 pre-trading, 00:00 continuous");
    assert_eq!(run.until("2027-03-29T00:00").days, ["2027-03-27", "2027-03-28", "2027-03-29"]);
}

#[test]
fn an_instrument_trades_only_between_its_dates() {
    // RGT-1.
    let mut config = main_market();
    let instrument = &mut config.instruments[0].instrument;
    (instrument.first_day, instrument.last_day) =
        (Some(date(2027, 1, 13)), Some(date(2027, 1, 14)));
    let mut run = Run::new(config, MONDAY);
    assert_eq!(run.until("2027-02-01T00:00").days, ["2027-01-13", "2027-01-14"]);
}

#[test]
fn an_ipo_has_a_schedule_of_its_own_for_one_date() {
    // SUP-10.
    let mut config = main_market();
    let mut segment = Segment::new(Segment::MAIN, Profile::BseMain, Model::AuctionsOnly);
    let day =
        [(time(11, 0, 0, 0), Ipo), (time(12, 0, 0, 0), PostTrading), (time(13, 0, 0, 0), Closed)];
    (segment.schedule, segment.random_end) = (Vec::new(), Duration::ZERO);
    segment.dates.insert(date(2027, 1, 16), day.into());
    config.segments[0] = segment;
    let mut run = Run::new(config, MONDAY);
    let timetable = run.until("2027-03-01T00:00").timetable();
    assert_eq!(timetable, "11:00 pre-trading, 11:00 ipo, 12:00 post-trading, 13:00 closed");
    assert_eq!(run.days, ["2027-01-16"]);
}

#[test]
fn a_first_start_in_the_middle_of_the_day_catches_up() {
    let timetable = Run::new(main_market(), "2027-01-11T12:34").timetable();
    assert_eq!(timetable, "12:34 pre-trading, 12:34 opening-auction, 12:34 continuous");
    let mut evening = Run::new(main_market(), "2027-01-11T17:30");
    assert_eq!(evening.until("2027-01-12T09:30").days, ["2027-01-12"]);
}

#[test]
fn a_restart_repeats_no_phase() {
    // PHS-3. Continuous trading comes twice in this day.
    let mut run = Run::new(with_intraday_auction(), MONDAY);
    run.until("2027-01-11T12:00").restart("2027-01-11T12:30");
    let timetable = run.until("2027-01-11T14:00").timetable();
    assert_eq!(timetable, "13:00 intraday-auction, 13:05 continuous");
    let timetable = run.restart("2027-01-11T15:00").until("2027-01-11T16:56").timetable();
    assert_eq!(timetable, "16:55 closing-auction");
    run.until("2027-01-11T18:00").restart("2027-01-11T19:00");
    assert_eq!(run.until("2027-01-12T09:45").timetable(), "09:30 pre-trading");
}

#[test]
fn after_days_down_what_is_overdue_happens_in_order() {
    let mut config = main_market();
    config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
    let mut run = Run::new(config, MONDAY);
    run.until("2027-01-11T12:00").cross(110);
    assert_eq!(
        run.restart("2027-01-14T10:05").timetable(),
        "10:05 continuous, 10:05 closing-auction, 10:05 post-trading, 10:05 closed, \
         10:05 pre-trading, 10:05 opening-auction"
    );
    assert_eq!(run.days, ["2027-01-11", "2027-01-14"]);
    assert_eq!(run.engine.status(ID).unwrap().trades, 1);
}

#[test]
fn a_host_that_slept_skips_the_days_that_it_missed() {
    let mut run = Run::new(main_market(), MONDAY);
    run.until("2027-01-11T18:00");
    run.catch_up(instant_ns(&run.config, "2027-01-15T11:00"));
    assert_eq!(run.days, ["2027-01-11", "2027-01-15"]);
    assert_eq!(run.engine.status(ID).unwrap().phase, Continuous);
}

#[test]
fn a_day_that_has_become_a_holiday_is_closed_at_the_restart() {
    let mut run = Run::new(main_market(), MONDAY);
    run.until("2027-01-11T12:00").config.calendar.holidays.insert(date(2027, 1, 11));
    let timetable = run.restart("2027-01-11T12:10").until("2027-01-12T09:45").timetable();
    assert_eq!(timetable, "12:10 closed, 09:30 pre-trading");
}

#[test]
fn a_clock_that_was_set_back_starts_no_day_twice() {
    let mut run = Run::new(main_market(), MONDAY);
    run.until("2027-01-12T18:00").restart("2027-01-11T12:00").until("2027-01-13T12:00");
    assert_eq!(run.days, ["2027-01-11", "2027-01-12", "2027-01-13"]);
}

impl Run {
    fn supervise(&mut self, phase: Phase) -> &mut Run {
        self.phases.clear();
        self.apply(self.time_ns, &Command::Schedule(ID, phase));
        self.scheduler.pass_to(ID, phase, self.time_ns);
        self
    }

    fn reload(&mut self, change: impl FnOnce(&mut Config)) -> &mut Run {
        change(&mut self.config);
        let Config { calendar, segments, instruments, .. } = self.config.clone();
        let listed = [Listed::from(&instruments[0].instrument)];
        self.scheduler.replan((calendar, segments), &listed, self.time_ns);
        self.phases.clear();
        self
    }
}

#[test]
fn the_schedule_goes_on_from_supervisions_phase_with_or_without_a_restart() {
    for (phase, rest) in [
        (Ipo, "16:55 closing-auction, 17:00 post-trading, 17:30 closed, 09:30 pre-trading"),
        (PostTrading, "17:30 closed, 09:30 pre-trading"),
        (Closed, "09:30 pre-trading"),
    ] {
        let mut runs = [(); 2].map(|()| Run::new(main_market(), MONDAY));
        runs.iter_mut()
            .for_each(|run| run.until("2027-01-11T12:00").supervise(phase).phases.clear());
        runs[1].restart("2027-01-11T12:30");
        assert_eq!(runs.map(|mut run| run.until("2027-01-12T09:45").timetable()), [rest; 2]);
    }
}

#[test]
fn new_hours_hold_within_the_day_and_a_new_holiday_before_it() {
    let mut run = Run::new(main_market(), MONDAY);
    run.until("2027-01-11T12:00").reload(|config| *config = with_intraday_auction());
    assert_eq!(
        run.until("2027-01-11T16:56").timetable(),
        "13:00 intraday-auction, 13:05 continuous, 16:55 closing-auction"
    );
    run.until("2027-01-11T20:00").reload(|config| {
        config.calendar.holidays.insert(date(2027, 1, 12));
        config.instruments[0].instrument.last_day = Some(date(2027, 1, 13));
    });
    run.until("2027-01-15T12:00");
    assert_eq!(run.days, ["2027-01-11", "2027-01-13"]);
}
