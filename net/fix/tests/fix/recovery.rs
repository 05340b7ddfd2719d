//! A crash at each step of a request loses nothing and repeats nothing.

use std::collections::BTreeMap;

use uncross_core::Profile;
use uncross_core::Side::Sell;
use uncross_fix::{Message, Sieve};

use crate::peer::{SECOND_NS, expect, framed};
use crate::rig::{OTHER, Rig, TRADER, buy, cancel, limit};

/// Logs on, and asks for all from `first` on.
fn catch_up(rig: &mut Rig, first: u32) -> Vec<Message> {
    rig.log_on(TRADER);
    let resent = rig.ask(TRADER, &format!("35=2|7={first}|16=0"));
    resent.into_iter().filter(|message| message.kind() != "4").collect()
}

#[test]
fn a_request_that_was_not_stored_is_asked_for_again() {
    let mut rig = Rig::new(Profile::default());
    let store = rig.stored();
    rig.send(TRADER, &buy("a", 5, 99));
    rig.restart(store);
    expect(&rig.log_on(TRADER), &["35=A|34=2", "35=2|7=2|16=0"]);
    let again = buy("a", 5, 99).replace("35=D", "35=D|43=Y|122=<NOW>");
    for _ in 0..2 {
        rig.feed(TRADER, &framed(["101", "UNCROSS"], 2, rig.now_ns, &again));
    }
    expect(&rig.received(TRADER), &["11=a|150=0"]);
}

#[test]
fn a_stored_request_that_the_journal_lacks_is_refused_once() {
    let mut rig = Rig::new(Profile::default());
    rig.send(TRADER, &buy("a", 5, 99));
    for _ in 0..2 {
        let store = rig.stored();
        rig.restart(store);
    }
    let refusal = "34=2|43=Y|11=a|150=8|58=the venue restarted before it had done this request";
    expect(&catch_up(&mut rig, 2), &[refusal]);
    assert_eq!(rig.engine.live_orders(), 0);
}

#[test]
fn a_journaled_request_is_reported_and_its_order_keeps_its_name() {
    let mut rig = Rig::new(Profile::default());
    rig.send(TRADER, &(buy("a", 5, 99) + "|1=own"));
    let store = rig.stored();
    rig.gateway.take_commands().into_iter().for_each(|(_, command)| rig.journal_only(command));
    rig.journal_only(limit(OTHER, Sell, 2, 99));
    rig.restart(store);
    expect(&catch_up(&mut rig, 2), &["34=2|11=a|150=0|1=own", "34=3|11=a|150=F|32=2"]);
    expect(&rig.ask(TRADER, &buy("a", 5, 99).replace("35=D", "35=D|97=Y")), &["150=I|14=2"]);
    expect(&rig.ask(TRADER, &cancel("b", "a")), &["150=4|41=a|6=99|1=own"]);
}

#[test]
fn each_fill_is_reported_once_whenever_the_venue_crashes() {
    for seed in 0..20 {
        let (mut rig, mut random) = (Rig::new(Profile::default()), fastrand::Rng::with_seed(seed));
        rig.ask(TRADER, &buy("a", 1000, 99));
        let mut store = rig.stored();
        for _ in 0..40 {
            rig.apply(limit(OTHER, Sell, 1, 99));
            match random.u8(..4) {
                0 => store = rig.stored(),
                1 => rig.restart(store.clone()),
                _ => {}
            }
        }
        rig.restart(store);
        let reports = catch_up(&mut rig, 3);
        let by_id: BTreeMap<_, _> = reports.iter().map(|it| (it.get(17), it.get(14))).collect();
        assert!(reports.iter().map(|it| it.number::<u32>(14).unwrap()).eq(1..=40), "seed {seed}");
        assert_eq!(by_id.len(), 40);
    }
}

#[test]
fn a_new_session_is_told_nothing_of_the_past() {
    let mut rig = Rig::new(Profile::default());
    rig.ask(TRADER, &buy("a", 5, 99));
    rig.restart(Vec::new());
    rig.numbers = [1; 2];
    expect(&rig.log_on(TRADER), &["35=A|34=1"]);
    expect(&rig.ask(TRADER, &(cancel("b", "a") + "|37=1000")), &["150=4|37=1000|11=b"]);
}

#[test]
fn a_gateway_that_resumes_from_its_memory_goes_on_as_one_that_reads_all() {
    let play = |seed, remembers: bool| {
        let (mut rig, mut random) = (Rig::new(Profile::default()), fastrand::Rng::with_seed(seed));
        for id in 0..40 {
            match random.u8(..4) {
                0 => rig.send(TRADER, &cancel(&format!("c{id}"), &random.u8(..=id).to_string())),
                1 => rig.apply(limit(OTHER, Sell, 3, 98)),
                _ => rig.send(TRADER, &buy(&random.u8(..=id).to_string(), 5, random.i32(98..100))),
            }
            let store = rig.stored();
            if random.u8(..3) == 0 && remembers {
                rig.memory = rig.gateway.memory();
            }
            match random.u8(..6) {
                0 => {}
                1 => rig.gateway.take_commands().into_iter().for_each(|it| rig.journal_only(it.1)),
                _ => {
                    rig.received(TRADER);
                    continue;
                }
            }
            rig.restart(store);
            rig.log_on(TRADER);
        }
        rig.ask(TRADER, "35=2|7=1|16=0")
    };
    for seed in 0..20 {
        let resent = play(seed, true);
        assert!(resent.len() > 25 && resent == play(seed, false), "seed {seed}");
    }
}

#[test]
fn a_sieved_store_resends_the_same_until_its_messages_are_old() {
    let sieved_after = |days: u64| {
        let mut rig = Rig::new(Profile::default());
        rig.ask(TRADER, &buy("a", 5, 99));
        rig.ask(TRADER, "35=5");
        rig.apply(limit(OTHER, Sell, 2, 99));
        let store = rig.stored();
        let mut sieve = Sieve::new(rig.now_ns + days * 86_400 * SECOND_NS, 0);
        (0..).zip(&store).for_each(|(place, entry)| sieve.note(place, entry));
        let kept = (0..).zip(&store).filter(|(place, entry)| sieve.keeps(*place, entry));
        let kept: Vec<_> = kept.map(|(_, entry)| entry.clone()).collect();
        assert!(kept.len() < store.len());
        rig.restart(kept);
        catch_up(&mut rig, 1)
    };
    expect(&sieved_after(6), &["34=2|11=a|150=0", "34=4|11=a|150=F"]);
    expect(&sieved_after(8), &["34=4|11=a|150=F"]);
    expect(&sieved_after(91), &[]);
}
