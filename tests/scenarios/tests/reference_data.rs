//! The rules that a scenario cannot show: default hours and ticks, and unknown names.

use uncross_config::{Config, Files, Segment};
use uncross_core::{
    Capacity, Command, Engine, Event, Instrument, InstrumentId, Member, MemberId, NewOrder, Phase,
    Price, Profile, Reject, Session, SessionId, Side, Terms, TickTable,
};

fn hours(segment: &str) -> Vec<String> {
    let config = Config::new(Profile::BseMain);
    let schedule = &config.segment(segment).unwrap().schedule;
    schedule.iter().map(|(time, phase)| format!("{} {phase}", time.strftime("%H:%M"))).collect()
}

/// PHS-2
#[test]
fn the_main_market_keeps_its_timetable() {
    let timetable = [
        "09:30 pre-trading",
        "10:00 opening-auction",
        "10:10 continuous",
        "16:55 closing-auction",
        "17:00 post-trading",
        "17:30 closed",
    ];
    assert_eq!(hours(Segment::MAIN), timetable);
}

/// RGT-2
#[test]
fn unexercised_rights_have_one_auction_after_lunch() {
    let timetable =
        ["09:30 pre-trading", "13:15 intraday-auction", "13:45 post-trading", "17:30 closed"];
    assert_eq!(hours(Segment::UNEXERCISED_RIGHTS), timetable);
}

/// PHS-6: a scheduled call's end is drawn within 30 seconds after its time (D2).
#[test]
fn a_scheduled_call_has_a_random_end() {
    let config = Config::new(Profile::BseMain);
    let main = config.segment(Segment::MAIN).unwrap();
    let day = config.calendar.day(main, "2026-01-05".parse().unwrap()).unwrap();
    let random = day.steps.iter().filter(|step| step.random_ns_max > 0);
    let random: Vec<_> = random.map(|step| (step.phase, step.random_ns_max)).collect();
    assert_eq!(random, [(Phase::Continuous, 30_000_000_000), (Phase::PostTrading, 30_000_000_000)]);
}

/// INS-5
#[test]
fn other_instruments_on_beam_tick_in_thousandths_unless_admitted_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("instruments.csv");
    let table = "symbol,security_id,kind,reference,tick\nR1,1,right,2,\nR2,2,right,2,0.05\n";
    std::fs::write(&path, table).unwrap();
    let mut files = Files::default();
    (files.instruments, files.profile) = (Some(path), Profile::Beam);
    let (config, _) = files.read().unwrap();
    let ticks = config.instruments.iter().map(|listing| &listing.instrument.ticks);
    let ticks: Vec<_> = ticks.map(|ticks| ticks.tick_at(Price::whole(500)).to_string()).collect();
    assert_eq!(ticks, ["0.001", "0.05"]);
}

/// SYS-1
#[test]
fn unknown_names_and_definitions_out_of_turn_are_refused() {
    let mut engine = Engine::new(Capacity::new(4, 4, 4), 0).unwrap();
    let mut refusal = |command| {
        let mut events = Vec::new();
        engine.apply(0, &command, &mut events);
        events.into_iter().find_map(|event| match event {
            Event::Rejected(reject) => Some(reject),
            _ => None,
        })
    };
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let share = Box::new(Instrument::new(1, Profile::BseMain, ticks, Price::whole(100)));
    let define = |id| Command::DefineInstrument(InstrumentId(id), share.clone());
    let order = |session, instrument| {
        let (origin, instrument) = (SessionId(session).into(), InstrumentId(instrument));
        Command::Enter(NewOrder::new(origin, instrument, Side::Buy, Terms::new(1, None)))
    };
    let session = Command::DefineSession(SessionId(0), Session::new(MemberId(0), 1));

    assert_eq!(refusal(session.clone()), Some(Reject::UnknownMember));
    assert_eq!(refusal(Command::DefineMember(MemberId(0), Member::default())), None);
    assert_eq!(refusal(session), None);
    assert_eq!(refusal(define(1)), Some(Reject::BadDefinition));
    assert_eq!(refusal(define(0)), None);
    assert_eq!(refusal(order(1, 0)), Some(Reject::UnknownSession));
    assert_eq!(refusal(order(0, 1)), Some(Reject::UnknownInstrument));
}
