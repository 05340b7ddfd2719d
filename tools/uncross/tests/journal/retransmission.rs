//! After `kill -9`, a member that recovers has heard of all that the journal holds, once.

use uncross_client::{Change, Progress, Report, Session, Stream};
use uncross_config::Durability;
use uncross_core::{Event, Price, Side, Terms};
use uncross_journal::{Reader, Record};

use crate::venue::{PATIENCE, Venue};

/// Orders entered, sides filled, orders cancelled, and sides of trades confirmed.
type Counts = [usize; 4];

fn count(report: &Report, counts: &mut Counts) {
    let change = if let Report::Order(it) = report { Some(it.change) } else { None };
    counts[0] += usize::from(change == Some(Change::Entered));
    counts[1] += report.fills().len();
    counts[2] += usize::from(change == Some(Change::Cancelled));
    counts[3] += usize::from(matches!(report, Report::Trade(_)));
}

#[test]
fn nothing_is_lost_or_told_twice_over_three_crashes() {
    let (venue, mut heard) = (Venue::new(Durability::Disk), Counts::default());
    let mut server = venue.serve();
    let (logon, streams) = (venue.logon(0), [Stream::Trades]);
    let mut session =
        Session::connect(server.address, &logon, &streams, Progress::default()).unwrap();
    for reports_before_crash in [10, 300, 900] {
        for id in 0..1000 {
            // Half of them trade with each other, and half rest until the crash.
            let (side, price) =
                [(Side::Buy, 100), (Side::Sell, 100), (Side::Buy, 95), (Side::Sell, 105)][id % 4];
            let mut terms = Terms::new(1, Some(Price::whole(price)));
            terms.persistent = false;
            session
                .client()
                .unwrap()
                .enter(venue.securities[id / 4 % 2], None, side, &terms)
                .unwrap();
        }
        (0..reports_before_crash)
            .for_each(|_| count(&session.wait(PATIENCE).unwrap().unwrap(), &mut heard));
        drop(server);
        server = venue.serve();
        session.address = server.address;
        let reports = std::iter::repeat_with(|| session.wait(PATIENCE).unwrap().unwrap());
        reports.take_while(|it| *it != Report::Reconnected).for_each(|it| count(&it, &mut heard));
    }
    assert_eq!(session.log_out().unwrap(), []);
    server.stop();

    let mut recorded = Counts::default();
    for record in (0..2).flat_map(|partition| Reader::open(venue.folder.path(), partition).unwrap())
    {
        match record.unwrap() {
            Record::Event(Event::Accepted(_)) => recorded[0] += 1,
            Record::Event(Event::Trade(_)) => [1, 3].into_iter().for_each(|at| recorded[at] += 2),
            Record::Event(Event::Cancelled(_)) => recorded[2] += 1,
            _ => {}
        }
    }
    assert_eq!(heard, recorded);
    assert!(recorded.iter().all(|&count| count > 100), "{recorded:?}");
}
