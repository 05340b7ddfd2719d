//! Which snapshots are kept, and how much of the journal that leaves free to be archived.

use jiff::civil::Date;
use uncross_config::Snapshots;

/// The sequences of a partition's snapshots that are to stay.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Kept {
    pub sequences: Vec<u64>,
    /// 1, until the oldest can stand in for all that came before it.
    pub first_needed: u64,
}

/// `all` are each snapshot's sequence and day, oldest first. Beside the newest few, the last of
/// each recent day stays: a retransmission starts from the one before the days that it covers.
pub(super) fn choose(all: &[(u64, Option<Date>)], settings: &Snapshots) -> Kept {
    let days = all.chunk_by(|one, other| one.1 == other.1).rev();
    let last_of_days: Vec<_> = days.filter_map(<[_]>::last).take(settings.days + 1).collect();
    let newest = all.iter().rev().take(settings.keep.max(2));
    let mut sequences: Vec<_> = newest.chain(last_of_days.iter().copied()).map(|it| it.0).collect();
    sequences.sort_unstable();
    sequences.dedup();
    let suffices = last_of_days.len() > settings.days && sequences.len() >= 2;
    Kept { first_needed: if suffices { sequences[0] } else { 1 }, sequences }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(days_of_month: &[i8], days: usize) -> (Vec<u64>, u64) {
        let day = |day: &i8| Some(jiff::civil::date(2027, 3, *day));
        let all: Vec<_> = (10..).zip(days_of_month.iter().map(day)).collect();
        let mut settings = Snapshots::default();
        (settings.keep, settings.days) = (2, days);
        let Kept { sequences, first_needed } = choose(&all, &settings);
        (sequences, first_needed)
    }

    #[test]
    fn the_newest_stay_and_the_last_before_the_days_of_retransmission() {
        assert_eq!(kept(&[1], 0), (vec![10], 1));
        assert_eq!(kept(&[1, 1, 1], 0), (vec![11, 12], 11));
        assert_eq!(kept(&[1, 1, 2, 2, 2, 2], 2), (vec![11, 14, 15], 1));
        assert_eq!(kept(&[1, 1, 2, 2, 3, 3, 3], 2), (vec![11, 13, 15, 16], 11));
        assert_eq!(kept(&[1, 2, 2, 3, 8], 2), (vec![12, 13, 14], 12));
    }
}
