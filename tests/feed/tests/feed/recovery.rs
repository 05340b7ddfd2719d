//! Large books, restarts, and the two services.

use fastrand::Rng;
use uncross_core::*;
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Channel, Listener};

use crate::oracle::check;
use crate::rig::{ID, MILLISECOND_NS, Rig, limit, messages, share};

/// Applies a random command and polls. Most rest away from 1000, and some sweep.
fn churn(rig: &mut Rig, rng: &mut Rng, live: &mut Vec<Command>, sweeps: bool) {
    churn_in(rig, ID, rng, live, sweeps);
}

/// `live` holds the cancellation of each order.
fn churn_in(rig: &mut Rig, id: InstrumentId, rng: &mut Rng, live: &mut Vec<Command>, sweeps: bool) {
    let (side, away) = rng.choice([(Side::Buy, -1), (Side::Sell, 1)]).unwrap();
    let command = match rng.u8(..10) {
        0..=2 if !live.is_empty() => live.swap_remove(rng.usize(..live.len())),
        kind => {
            let ticks = if kind == 3 && sweeps { -rng.i32(1..30) } else { rng.i32(1..900) };
            let terms = limit(rng.u64(1..200), 1000 + away * ticks);
            Command::Enter(NewOrder::new(rig.session.into(), id, side, terms))
        }
    };
    if let Event::Accepted(accepted) = rig.apply(rig.now_ns, &command, || false)[0] {
        let order = OrderRef::Order(accepted.order.id);
        live.push(Command::Cancel(CancelOrder::new(rig.session.into(), id, order)));
    }
    rig.poll();
}

#[test]
fn a_large_book_reappears_and_is_snapshotted_in_slices_while_it_changes() {
    for single_orders in [true, false] {
        let mut rig = Rig::listing(share(Profile::BseMain), single_orders);
        let (mut rng, mut live) = (Rng::with_seed(1), Vec::new());
        let (mut early, mut late) = (Listener::default(), Listener::default());
        (0..12_000).for_each(|_| churn(&mut rig, &mut rng, &mut live, false));
        rig.deliver(&mut early);
        rig.schedule(Phase::Continuous);
        let (mut incomplete, mut snapshot_polls) = (0, 0);
        for round in 0..400 {
            assert!(rig.sent.len() <= 36, "{} datagrams in one poll", rig.sent.len());
            let last = rig.sent.iter().rfind(|(channel, _)| *channel == Channel::Incremental);
            let last = last.map(|(_, bytes)| Datagram::parse(bytes).unwrap().header());
            incomplete +=
                usize::from(last.is_some_and(|it| it.completion_indicator.get() == Some(0)));
            snapshot_polls += usize::from(rig.publisher.is_in_snapshot());
            for (channel, bytes) in rig.sent.iter().filter(|_| round >= 100) {
                late.receive(*channel, bytes, rig.now_ns).unwrap();
            }
            rig.deliver(&mut early);
            churn(&mut rig, &mut rng, &mut live, true);
        }
        assert!(
            (3..30).contains(&incomplete) && snapshot_polls > 100,
            "{incomplete} {snapshot_polls}"
        );
        for (channel, bytes) in &rig.sent {
            late.receive(*channel, bytes, rig.now_ns).unwrap();
        }
        rig.deliver(&mut early);
        for listener in [early, late] {
            assert!(check(&listener, &rig.engine, single_orders));
            assert_eq!(listener.counts().snapshots, 1);
        }
    }
}

#[test]
fn each_snapshot_is_of_one_moment_though_books_change_close_and_are_added_meanwhile() {
    for (seed, single_orders) in [(1, true), (2, true), (3, false)] {
        let mut rig = Rig::listing(share(Profile::BseMain), single_orders);
        let (mut rng, mut live, mut listeners) = (Rng::with_seed(seed), Vec::new(), Vec::new());
        let day = rig.engine.status(ID).unwrap().day.unwrap();
        let mut listed = 1;
        rig.schedule(Phase::Continuous);
        for step in 0..9_000 {
            let id = InstrumentId(rng.u32(..listed));
            if step % 1_500 == 0 && listed < 6 {
                let mut instrument = share(Profile::BseMain);
                // Both before and after the one that is being sent.
                instrument.security_id = u64::from(listed * 7 % 10 + 1);
                rig.run(Command::DefineInstrument(InstrumentId(listed), Box::new(instrument)));
                rig.run(Command::StartDay(InstrumentId(listed), day));
                listed += 1;
            } else if step % 40 == 0 {
                let phase =
                    if rng.u8(..4) == 0 { Phase::IntradayAuction } else { Phase::Continuous };
                rig.apply(rig.now_ns, &Command::Schedule(id, phase), || false);
            }
            // So that many commands fall between two slices of a snapshot.
            rig.now_ns -= MILLISECOND_NS - 60_000;
            churn_in(&mut rig, id, &mut rng, &mut live, true);
            listeners.extend((step % 900 == 0).then(Listener::default));
            for (channel, bytes) in rig.sent.drain(..) {
                listeners
                    .iter_mut()
                    .for_each(|it| it.receive(channel, &bytes, rig.now_ns).unwrap());
            }
        }
        (0..8).for_each(|_| _ = rig.poll());
        for mut listener in listeners {
            for (channel, bytes) in &rig.sent {
                listener.receive(*channel, bytes, rig.now_ns).unwrap();
            }
            assert!(check(&listener, &rig.engine, single_orders));
            assert_eq!(listener.counts().snapshots, 1);
        }
    }
}

fn listening() -> (Rig, Listener) {
    let (mut rig, mut listener) =
        (Rig::new(Profile::BseMain, Phase::Continuous), Listener::default());
    rig.enter(Side::Buy, limit(30, 99));
    rig.enter(Side::Sell, limit(10, 99));
    rig.idle(30, &mut listener);
    assert!(check(&listener, &rig.engine, true));
    (rig, listener)
}

#[test]
fn a_restart_begins_from_1_with_the_reset_flag_and_every_state_and_order() {
    let (mut rig, _) = listening();
    rig.restart();
    rig.poll();
    let first = Datagram::parse(&rig.sent[0].1).unwrap();
    let header = first.header();
    assert_eq!(
        (header.appl_seq_num.get(), header.appl_seq_reset_indicator.get()),
        (Some(1), Some(1))
    );
    let told = Vec::from_iter(messages(&rig.sent, Channel::Incremental));
    let [
        Message::ProductStateChange(product),
        Message::InstrumentStateChange(_),
        Message::OrderAdd(_),
    ] = told[..]
    else {
        panic!("{told:?}")
    };
    assert_eq!(product.msg_seq_num.get(), Some(1));
}

#[test]
fn a_listener_recovers_from_a_restart_however_much_of_its_start_is_lost() {
    for lost_orders in [0, 1, 3, 40] {
        let (mut rig, mut listener) = listening();
        rig.restart();
        for _ in 0..lost_orders {
            rig.enter(Side::Buy, limit(1, 98));
        }
        rig.sent.clear();
        rig.idle(80, &mut listener);
        assert!(check(&listener, &rig.engine, true), "{lost_orders}");
        assert_eq!(listener.book(1).unwrap().statistics().volume, 10);
    }
}

#[test]
fn a_listener_recovers_from_a_restart_with_the_clock_set_back() {
    let (mut rig, mut listener) = listening();
    rig.now_ns += 1_000_000_000_000;
    rig.idle(9000, &mut listener);
    let mut steady_ns = std::mem::replace(&mut rig.now_ns, 0);
    rig.restart();
    rig.enter(Side::Buy, limit(1, 98));
    for _ in 0..2200 {
        rig.poll();
        steady_ns += 1_000_000;
        for (channel, bytes) in rig.sent.drain(..) {
            listener.receive(channel, &bytes, steady_ns).unwrap();
        }
    }
    assert!(check(&listener, &rig.engine, true));
    assert_eq!(listener.counts().restarts, 1);
}

#[test]
fn service_b_fills_a_gap_in_a_and_without_it_the_book_is_withdrawn() {
    for b_has_it in [true, false] {
        let (mut rig, mut listener) = listening();
        rig.enter(Side::Buy, limit(1, 98));
        let missed = std::mem::take(&mut rig.sent);
        rig.enter(Side::Buy, limit(2, 97));
        rig.deliver(&mut listener);
        rig.sent = missed.into_iter().filter(|_| b_has_it).collect();
        rig.deliver(&mut listener);
        listener.tick(rig.now_ns + 20_000_000);
        assert_eq!(check(&listener, &rig.engine, true), b_has_it);
        assert_eq!(listener.counts().gaps, u64::from(!b_has_it));
        rig.idle(60, &mut listener);
        assert!(check(&listener, &rig.engine, true));
    }
}
