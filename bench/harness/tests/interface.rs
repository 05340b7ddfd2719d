//! The C interface, called as the benchmark calls it.

use uncross_harness::abi::{Body, Cancel, Message, Order, Report};
use uncross_harness::*;

/// Kind, message, order, price, quantity and maker.
type Line = (u8, u64, u64, i64, u32, u64);

fn order(kind: u8, sequence: u64, order_id: u64, side: u8, at: (u32, i64), ioc: u8) -> Message {
    let order = Order { order_id, sequence, price_ticks: at.1, quantity: at.0, side, ioc };
    Message { kind, body: Body { order } }
}

fn cancel(sequence: u64, order_id: u64) -> Message {
    Message { kind: Message::CANCEL, body: Body { cancel: Cancel { order_id, sequence } } }
}

/// The reports, and then the best bid, the best ask and the depth of bids at -5.
fn play(messages: &[Message], own_ring: bool) -> (Vec<Line>, (i64, i64, u64)) {
    let mut reports = [Report::default(); 32];
    // SAFETY: this is the only test, and follows the interface's order of calls.
    let (count, book) = unsafe {
        let transport = *engine_get_transport();
        let queue = (transport.create)(16);
        engine_init(7, if own_ring { engine_get_transport() } else { &transport }, queue);
        engine_on_batch(messages.as_ptr(), messages.len() as u32);
        engine_flush();
        let count = (transport.drain)(queue, reports.as_mut_ptr(), 32);
        let book = (engine_query_best_bid(), engine_query_best_ask(), engine_query_depth_at(-5, 0));
        engine_shutdown();
        (transport.destroy)(queue);
        (count as usize, book)
    };
    let line =
        |r: &Report| (r.kind, r.sequence, r.order_id, r.price_ticks, r.quantity, r.maker_order_id);
    (reports[..count].iter().map(line).collect(), book)
}

#[test]
fn every_kind_of_message_gives_its_reports_on_either_queue() {
    let messages = [
        order(Message::NEW, 1, 10, 1, (100, 200_000), 0),
        order(Message::NEW, 2, 11, 0, (50, -5), 0),
        order(Message::NEW, 3, 12, 0, (70, -5), 0),
        order(Message::MODIFY, 4, 11, 0, (30, 200_001), 0),
        order(Message::NEW, 5, 11, 0, (90, 200_000), 1),
        cancel(6, 10),
        order(Message::MODIFY, 7, 11, 0, (1, 1), 0),
        order(Message::NEW, 8, 10, 0, (5, -9), 0),
        cancel(9, 10),
    ];
    let expected = vec![
        (Report::ACCEPTED, 1, 10, 200_000, 100, 0),
        (Report::ACCEPTED, 2, 11, -5, 50, 0),
        (Report::ACCEPTED, 3, 12, -5, 70, 0),
        (Report::MODIFIED, 4, 11, 200_001, 30, 0),
        (Report::TRADE, 4, 11, 200_000, 30, 10),
        (Report::ACCEPTED, 5, 11, 200_000, 90, 0),
        (Report::TRADE, 5, 11, 200_000, 70, 10),
        (Report::CANCELLED, 5, 11, 200_000, 20, 0),
        (Report::CANCEL_REFUSED, 6, 10, 0, 0, 0),
        (Report::MODIFY_REFUSED, 7, 11, 0, 0, 0),
        (Report::ACCEPTED, 8, 10, -9, 5, 0),
        (Report::CANCELLED, 9, 10, -9, 5, 0),
    ];
    for own_ring in [true, false] {
        assert_eq!(play(&messages, own_ring), (expected.clone(), (-5, i64::MAX, 70)));
    }
}
