//! Segments and their schedules (INS-1, PHS).

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::civil::{Date, Time, time};
use uncross_core::{Phase, Profile};

use crate::settings::named;

/// A day's phases, each with the local time at which it is due, earliest first. It ends with
/// [`Phase::Closed`], or is empty for a day without trading.
pub type Schedule = Vec<(Time, Phase)>;

named! {
    /// How a segment's instruments trade.
    #[non_exhaustive]
    Model {
        /// Continuously, with auctions (PHS-1).
        Continuous = "continuous",
        /// In auctions alone (PHS-7).
        AuctionsOnly = "auctions-only",
        /// Continuously from midnight to midnight on every date, for tests.
        AlwaysOpen = "always-open",
    }
}

/// Instruments that share a trading model and hours (INS-1).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// What instruments call it: at most 32 bytes.
    pub name: String,
    /// The rules of instruments that name no others.
    pub profile: Profile,
    /// How they trade.
    pub model: Model,
    /// The most that any call, an interruption too, runs past its least length (PHS-6).
    pub random_end: Duration,
    /// An ordinary trading day. An always-open segment has none.
    pub schedule: Schedule,
    /// Dates with a schedule of their own (SUP-10), which holds on a weekend or holiday too.
    pub dates: BTreeMap<Date, Schedule>,
}

impl Segment {
    /// The built-in segment with PHS-2's hours, for instruments that name none.
    pub const MAIN: &str = "main";
    /// The built-in segment with only the opening and closing auctions of those hours.
    pub const AUCTIONS: &str = "auctions";
    /// The built-in segment for the auction of unexercised rights (RGT-2).
    pub const UNEXERCISED_RIGHTS: &str = "unexercised-rights";
    /// The built-in segment that never closes.
    pub const ALWAYS_OPEN: &str = "always-open";

    /// How many segments [`Segment::built_in`] gives.
    pub(crate) const BUILT_IN: usize = 4;

    /// A segment with the default hours and random end (D2).
    pub fn new(name: &str, profile: Profile, model: Model) -> Segment {
        let continuous = model == Model::Continuous;
        let mut schedule = vec![
            (time(9, 30, 0, 0), Phase::PreTrading),
            (time(10, 0, 0, 0), Phase::OpeningAuction),
            (
                time(10, 10, 0, 0),
                if continuous { Phase::Continuous } else { Phase::BetweenAuctions },
            ),
            (time(16, 55, 0, 0), Phase::ClosingAuction),
        ];
        if profile.has_trade_at_close() {
            schedule.push((time(17, 0, 0, 0), Phase::TradeAtClose));
            schedule.push((time(17, 10, 0, 0), Phase::PostTrading));
        } else {
            schedule.push((time(17, 0, 0, 0), Phase::PostTrading));
        }
        schedule.push((time(17, 30, 0, 0), Phase::Closed));
        if model == Model::AlwaysOpen {
            schedule.clear();
        }
        let (name, random_end) = (name.to_owned(), Duration::from_secs(30));
        Segment { name, profile, model, random_end, schedule, dates: BTreeMap::new() }
    }

    pub(crate) fn built_in(profile: Profile) -> [Segment; Segment::BUILT_IN] {
        let mut rights = Segment::new(Segment::UNEXERCISED_RIGHTS, profile, Model::AuctionsOnly);
        rights.schedule = vec![
            (time(9, 30, 0, 0), Phase::PreTrading),
            (time(13, 15, 0, 0), Phase::IntradayAuction),
            (time(13, 45, 0, 0), Phase::PostTrading),
            (time(17, 30, 0, 0), Phase::Closed),
        ];
        [
            Segment::new(Segment::MAIN, profile, Model::Continuous),
            Segment::new(Segment::AUCTIONS, profile, Model::AuctionsOnly),
            rights,
            Segment::new(Segment::ALWAYS_OPEN, profile, Model::AlwaysOpen),
        ]
    }

    /// [`Segment::random_end`] in nanoseconds.
    pub fn random_end_ns(&self) -> u64 {
        u64::try_from(self.random_end.as_nanos()).unwrap_or(u64::MAX)
    }

    pub(crate) fn auctions_only(&self) -> bool {
        self.model == Model::AuctionsOnly
    }

    /// A phase of its schedules that `profile` does not have.
    pub(crate) fn phase_outside(&self, profile: Profile) -> Option<Phase> {
        let phases = self.dates.values().chain([&self.schedule]).flatten();
        phases.map(|&(_, phase)| phase).find(|&phase| lacks(profile, phase).is_some())
    }

    /// Why `phases[place]` cannot stand where it does in one of its schedules.
    pub(crate) fn misplaced(&self, phases: &[Phase], place: usize) -> Option<String> {
        use Phase::*;
        let (phase, earlier) = (phases[place], &phases[..place]);
        let previous = earlier.last().copied();
        if let Some(rule) = lacks(self.profile, phase) {
            return Some(format!("{} has no {phase} ({rule})", self.profile));
        }
        if let Some(previous) = previous
            && (previous == phase || rank(phase) < rank(previous) + u8::from(rank(phase) != MIDDLE))
        {
            return Some(format!("{phase} cannot follow {previous} (PHS-1)"));
        }
        let split_day = earlier.contains(&IntradayClosingAuction);
        let cause = match phase {
            Continuous if self.auctions_only() => {
                "an auctions-only segment never trades so (PHS-7)"
            }
            BetweenAuctions if !self.auctions_only() => "needs model = \"auctions-only\" (PHS-7)",
            TradeAtClose if previous != Some(ClosingAuction) => {
                "must follow the closing-auction (TAC-1)"
            }
            EndOfDayAuction if !split_day => "needs an intraday-closing-auction before it (PHS-8)",
            ClosingAuction | IntradayClosingAuction if split_day => {
                "the day has had its closing auction; end it with an end-of-day-auction (PHS-8)"
            }
            _ if place + 1 == phases.len() && phase != Closed => "a day must end with \"closed\"",
            _ => return None,
        };
        Some(format!("{phase}: {cause}"))
    }
}

/// The phases that a schedule can name, in the order of a day.
pub(crate) const SCHEDULED: &[Phase] = &[
    Phase::PreTrading,
    Phase::OpeningAuction,
    Phase::Continuous,
    Phase::BetweenAuctions,
    Phase::IntradayAuction,
    Phase::IntradayClosingAuction,
    Phase::Ipo,
    Phase::Privatisation,
    Phase::ClosingAuction,
    Phase::EndOfDayAuction,
    Phase::TradeAtClose,
    Phase::PostTrading,
    Phase::Closed,
];

/// The rank of the phases that may alternate.
const MIDDLE: u8 = 2;

fn rank(phase: Phase) -> u8 {
    match phase {
        Phase::PreTrading => 0,
        Phase::OpeningAuction => 1,
        Phase::ClosingAuction | Phase::EndOfDayAuction => 3,
        Phase::TradeAtClose => 4,
        Phase::PostTrading => 5,
        Phase::Closed => 6,
        _ => MIDDLE,
    }
}

/// The rule that keeps a phase out of a profile.
fn lacks(profile: Profile, phase: Phase) -> Option<&'static str> {
    match phase {
        Phase::TradeAtClose if !profile.has_trade_at_close() => Some("TAC-1"),
        Phase::Privatisation if profile != Profile::BseMain => Some("SUP-10"),
        Phase::IntradayClosingAuction | Phase::EndOfDayAuction if profile != Profile::Xetra13 => {
            Some("PHS-8")
        }
        _ => None,
    }
}
