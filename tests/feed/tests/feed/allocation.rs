//! Once warm, the publisher allocates nothing.

use uncross_core::*;
use uncross_feed::Channel;

use crate::rig::{ID, Rig, limit, share};

#[test]
fn orders_trades_calls_and_snapshots_allocate_nothing_once_warm() {
    for single_orders in [true, false] {
        let mut rig = Rig::listing(share(Profile::BseMain), single_orders);
        let order =
            |side, terms| Command::Enter(NewOrder::new(SessionId(0).into(), ID, side, terms));
        let mut round =
            Vec::from_iter((0..600).map(|at| order(Side::Buy, limit(10, 1 + at * 37 % 90))));
        round.extend(
            [Phase::IntradayAuction, Phase::Continuous].map(|it| Command::Schedule(ID, it)),
        );
        round.extend((0..20).map(|_| order(Side::Sell, limit(300, 1))));
        let mut datagrams = [0; 2];
        let calls = [(); 6].map(|()| {
            let Rig { engine, publisher, now_ns, .. } = &mut rig;
            let counted = allocation_counter::measure(|| {
                for command in &round {
                    *now_ns += 1_000_000;
                    publisher.begin(0, *now_ns, command);
                    engine.apply(*now_ns, command, &mut |event| publisher.event(0, &event));
                    publisher.end(0);
                    publisher.poll(*now_ns, &mut |channel: Channel, _: &[u8]| {
                        datagrams[channel as usize] += 1
                    });
                }
            });
            counted.count_total
        });
        assert!(calls[0] > 0 && calls[3..] == [0; 3], "{calls:?}");
        assert!(datagrams[0] > 3000 && datagrams[1] > 100, "{datagrams:?}");
    }
}
