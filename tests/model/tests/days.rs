//! Whole random days, in which the core must agree with the model.

use jiff::ToSpan;
use jiff::civil::Date;
use uncross_core::{Command, Engine, Event, Profile};
use uncross_model_tests::{Coverage, Numbers, play, seeds};

const SEEDS: u64 = 40;
const MORE_SEEDS_MAX: usize = 500;

const EVERYWHERE: &str = "Rejected, Accepted, Modified KeptTime, Modified LostTime, Booked,
    Unbooked, Triggered, StopMoved, Indicative, DayStarted, OpeningPrice, QuoteRequested,
    Trade Continuous, Trade Auction, Rejected Full, trades in slices, crossed at the open,
    Cancelled Member, Cancelled Ioc, Cancelled Fok, Cancelled Expired, Cancelled AuctionStarted,
    Cancelled SelfMatch, Cancelled SessionEnded, Cancelled Restart, Cancelled TradingStopped,
    Cancelled Supervision, Cancelled CorporateAction, Cancelled InstrumentChanged,
    Cancelled MemberStopped, Rejected MemberStopped, Rejected OverQuantityLimit,
    Rejected OverValueLimit, Rejected OverOpenOrdersLimit,
    Cancelled LastDay, Auction SoleSurvivor, Auction Surplus,
    ClosingPrice Auction, ClosingPrice Reference, ClosingPrice PreviousClose,
    PhaseChanged PreTrading, PhaseChanged OpeningAuction, PhaseChanged Continuous,
    PhaseChanged IntradayAuction, PhaseChanged ClosingAuction, PhaseChanged PostTrading,
    PhaseChanged Closed, PhaseChanged BetweenAuctions, PhaseChanged Ipo,
    PhaseChanged ReopeningAuction, PhaseChanged VolatilityInterruption,
    PhaseChanged ExtendedVolatilityInterruption, PhaseChanged Suspended, PhaseChanged Halted";

const BSE: &str = "RangesWidened, Stressed, Rejected Unreasonable, Auction MarketSurplus,
    Auction ReferenceClamped, TradeReviewed RequestCancellation, TradeReviewed GrantCancellation,
    TradeReviewed RefuseCancellation, TradeReviewed CancelForFault, limit confirmed,
    extension ends by itself";

const OTC: &str = "OtcEntered, OtcTraded, OtcDeleted";

/// Plays the seeds, and then more until everything named in `expected` has happened. So a change
/// to the random days, which deals every seed anew, cannot fail this by bad luck.
fn agrees(profile: Profile, expected: &[&str]) {
    let (mut coverage, expected) = (Coverage::default(), expected.join(","));
    for seed in seeds(SEEDS) {
        play(profile, Numbers::Ordinary, seed, &mut coverage);
    }
    // A few chosen seeds are somebody replaying a failure.
    if seeds(SEEDS).count() < SEEDS as usize {
        return;
    }
    for seed in (seeds(SEEDS).end..).take(MORE_SEEDS_MAX) {
        if coverage.missing(&expected).is_empty() {
            return;
        }
        play(profile, Numbers::Ordinary, seed, &mut coverage);
    }
    assert_eq!(coverage.missing(&expected), [""; 0], "these never happened");
}

#[test]
fn bse_main_agrees_with_the_model() {
    let own = "Trade VolumeDiscovery, CloseAdjusted, PhaseChanged Privatisation";
    agrees(Profile::BseMain, &[EVERYWHERE, BSE, OTC, own]);
}

#[test]
fn bse_mtf_agrees_with_the_model() {
    let own = "Trade TradeAtClose, CloseAdjusted, ClosingPrice Midpoint";
    agrees(Profile::BseMtf, &[EVERYWHERE, BSE, own]);
}

#[test]
fn beam_agrees_with_the_model() {
    let own = "Trade TradeAtClose, Trade VolumeDiscovery, TradeReviewed Correct,
        Rejected ExchangeSells, largest remainder, random peak, reserve too small";
    agrees(Profile::Beam, &[EVERYWHERE, BSE, own]);
}

#[test]
fn xetra_13_agrees_with_the_model() {
    let own = "Trade Midpoint, Trade Balancing, Cancelled NoAuctionPrice, CrossRequested,
        Auction NearestLimit, Auction MarketOrdersOnly, TradeReviewed Correct,
        PhaseChanged IntradayClosingAuction, PhaseChanged EndOfDayAuction,
        PhaseChanged MarketOrderInterruption, market orders can fill, barred by a strike,
        limit from an auction, shortfall taken back, first day of a right, signal seen";
    agrees(Profile::Xetra13, &[EVERYWHERE, OTC, own]);
}

#[test]
fn extreme_numbers_and_unknown_ids_are_treated_as_the_model_treats_them() {
    let mut coverage = Coverage::default();
    for seed in seeds(SEEDS / 4) {
        for &profile in Profile::ALL {
            play(profile, Numbers::Extreme, seed, &mut coverage);
        }
    }
    let expected = "Rejected UnknownInstrument, Rejected UnknownSession, Rejected QuantityTooLarge";
    assert_eq!(coverage.missing(expected), [""; 0]);
}

/// Stamps cannot stay unique once the clock has run out, so the model has no say here.
#[test]
fn trading_goes_on_at_both_ends_of_the_clock_and_the_calendar() {
    let last_days = Date::MAX - 3.days();
    let mut trades = 0;
    for (seed, &profile) in seeds(8).zip(Profile::ALL.iter().cycle()) {
        let case = play(profile, Numbers::Ordinary, seed, &mut Coverage::default());
        for (time_ns, first) in [(0, Date::MIN), (u64::MAX - 200, last_days), (u64::MAX, last_days)]
        {
            let mut engine = Engine::new(case.capacity, case.partition).unwrap();
            let mut count = |event| trades += u64::from(matches!(event, Event::Trade(_)));
            for mut command in case.steps.iter().map(|step| step.command.clone()) {
                if let Command::StartDay(id, day) = &mut command {
                    let last = engine.status(*id).and_then(|status| status.day);
                    day.date = last.map_or(first, |last| last.next_date);
                    (day.next_date, day.noon_ns) = (day.date.saturating_add(1.day()), time_ns);
                }
                engine.apply(time_ns, &command, &mut count);
            }
        }
    }
    assert!(trades > 0);
}
