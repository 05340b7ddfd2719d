//! A price-time book that plays a LOBSTER file, and shares no code with the venue or the bench.

use std::collections::{BTreeMap, HashMap};

/// The price, negated for a bid, and then the row: the least trades first.
type Rank = (i64, usize);

#[derive(Default)]
pub(crate) struct Book {
    /// What is open of each bid, and of each ask.
    sides: [BTreeMap<Rank, i64>; 2],
    places: HashMap<i64, (usize, Rank)>,
    pub(crate) trades: u64,
    pub(crate) traded_quantity: u128,
    pub(crate) skipped: u64,
    /// Changes to orders that had gone.
    pub(crate) too_late: u64,
}

impl Book {
    pub(crate) fn play(file: &str) -> Book {
        let mut book = Book::default();
        for (row, line) in file.lines().enumerate() {
            let cells: Vec<i64> = line.split(',').skip(1).map(|it| it.parse().unwrap()).collect();
            let [kind, id, size, price, direction] = cells[..] else { panic!("{line}") };
            match (kind, book.places.get(&id).copied()) {
                (1, _) => {
                    let place = (usize::from(direction < 0), (-direction * price, row));
                    book.places.insert(id, place);
                    let open = book.cross(direction, price, size);
                    book.sides[place.0].extend((open > 0).then_some((place.1, open)));
                }
                (2 | 3, Some((side, rank))) => match book.sides[side].remove(&rank) {
                    Some(open) if kind == 2 && open > size => {
                        book.sides[side].insert(rank, open - size);
                    }
                    Some(_) => {}
                    None => book.too_late += 1,
                },
                (4, Some(_)) => _ = book.cross(-direction, price, size),
                _ => book.skipped += 1,
            }
        }
        book
    }

    /// Gives what is left.
    fn cross(&mut self, direction: i64, price: i64, mut size: i64) -> i64 {
        while let Some(mut best) = self.sides[usize::from(direction > 0)].first_entry()
            && best.key().0 <= direction * price
            && size > 0
        {
            let traded = size.min(*best.get());
            size -= traded;
            *best.get_mut() -= traded;
            if *best.get() == 0 {
                best.remove();
            }
            self.trades += 1;
            self.traded_quantity += traded as u128;
        }
        size
    }
}
