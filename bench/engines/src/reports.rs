//! What an engine's reports come to.

use serde::{Deserialize, Serialize};
use uncross_harness::abi::Report;
use xxhash_rust::xxh3::Xxh3;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest {
    pub(crate) reports: usize,
    pub(crate) trades: usize,
    pub(crate) traded_quantity: u64,
    /// Of all reports, as 16 hex digits.
    pub(crate) hash: String,
}

impl Digest {
    /// As in the benchmark's own hash, a message's reports count in the order of their kinds, and
    /// only with the fields that the interface defines for the kind.
    pub(crate) fn of(mut reports: Vec<Report>) -> Digest {
        reports.sort_by_key(|report| (report.sequence, report.kind));
        let mut hash = Xxh3::new();
        for report in &reports {
            let Report { order_id, maker_order_id, taker_order_id, .. } = *report;
            let (side, price) = (report.side.into(), report.price_ticks.cast_unsigned());
            let fields = match report.kind {
                Report::ACCEPTED | Report::MODIFIED => {
                    [side, order_id, price, report.quantity.into()]
                }
                Report::TRADE => [price, report.quantity.into(), maker_order_id, taker_order_id],
                Report::CANCELLED => [side, order_id, price, 0],
                _ => [order_id, 0, 0, 0],
            };
            let words = [report.kind.into(), report.sequence].into_iter().chain(fields);
            words.for_each(|word: u64| hash.update(&word.to_le_bytes()));
        }
        let trades = || reports.iter().filter(|report| report.kind == Report::TRADE);
        Digest {
            reports: reports.len(),
            trades: trades().count(),
            traded_quantity: trades().map(|trade| u64::from(trade.quantity)).sum(),
            hash: format!("{:016x}", hash.digest()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_of_trades_counts_and_that_of_kinds_does_not() {
        let accepted = Report { kind: Report::ACCEPTED, order_id: 9, ..Report::default() };
        let trade = |maker_order_id| Report { kind: Report::TRADE, maker_order_id, ..accepted };
        let digest = Digest::of(vec![accepted, trade(1), trade(2)]);
        assert_eq!(digest, Digest::of(vec![trade(1), Report { side: 1, ..trade(2) }, accepted]));
        assert_ne!(digest, Digest::of(vec![accepted, trade(2), trade(1)]));
    }
}
