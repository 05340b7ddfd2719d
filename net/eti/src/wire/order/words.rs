//! The terms that release 10.0 has no field for, as words in the free text fields.

use arrayvec::ArrayVec;
use uncross_core::Direction;

use super::*;

const MARK: u8 = b'~';
const TEXT_BYTES: usize = 40;
const FIELD: &str = "FreeText1";

const CONDITIONS: [(&str, Condition); 2] = [("TOP", Condition::Top), ("TPP", Condition::TopPlus)];
const PHASES: [(&str, Restriction); 3] = [
    ("MPH", Restriction::MainPhase),
    ("MPA", Restriction::MainPhaseAuctions),
    ("EOD", Restriction::EndOfDay),
];
const ACTIONS: [(&str, SelfMatchAction); 3] = [
    ("SMI", SelfMatchAction::CancelIncoming),
    ("SMR", SelfMatchAction::CancelResting),
    ("SMB", SelfMatchAction::CancelBoth),
];
const DIRECTIONS: [(&str, Direction); 2] = [("ABV", Direction::Above), ("BLW", Direction::Below)];

fn meaning<T: Copy>(word: &str, table: &[(&str, T)]) -> Option<T> {
    table.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
}

fn word<T: PartialEq>(meaning: Option<T>, table: &[(&'static str, T)]) -> Option<&'static str> {
    table.iter().find(|entry| Some(&entry.1) == meaning.as_ref()).map(|entry| entry.0)
}

/// Whether the terms are sure to need no word.
#[inline]
pub(super) fn is_bare(terms: &Terms) -> bool {
    matches!(terms.kind, OrderKind::Plain)
        && !matches!(terms.condition, Some(Condition::Top | Condition::TopPlus))
        && terms.only.is_none()
        && terms.self_match.is_none()
        && !terms.cross
}

/// Takes a field's value for a word's own use.
fn take(field: &mut I64) -> I64 {
    std::mem::replace(field, I64::EMPTY)
}

fn set<T>(term: &mut Option<T>, value: T) -> Result<(), Fault> {
    term.replace(value).map_or(Ok(()), |_| Err(contradiction()))
}

fn contradiction() -> Fault {
    Fault::new(FIELD, "has a word that contradicts another word or a field")
}

impl OrderFields {
    /// Whether the free text says more about the order. A short message has no place for that.
    #[inline(always)]
    pub fn has_words(&self) -> bool {
        self.free_text1.0[0] == MARK
    }

    #[cold]
    pub(super) fn encode_words(&mut self, terms: &Terms) {
        let mut words = Vec::from_iter(self.encode_kind_word(terms));
        let by_field =
            |it: &SelfMatch| it.action == SelfMatchAction::CancelIncoming && it.group.is_some();
        let action = terms.self_match.filter(|it| !by_field(it)).map(|it| it.action);
        let others = [
            word(terms.condition, &CONDITIONS),
            word(terms.only, &PHASES),
            word(action, &ACTIONS),
            terms.cross.then_some("CRS"),
        ];
        words.extend(others.into_iter().flatten().map(String::from));
        if !words.is_empty() {
            let text = Text::<TEXT_BYTES>::new(&format!("~{}", words.join(","))).0;
            self.free_text1.0.copy_from_slice(&text[..12]);
            self.free_text2.0.copy_from_slice(&text[12..24]);
            self.free_text4.0.copy_from_slice(&text[24..]);
        }
    }

    fn encode_kind_word(&mut self, terms: &Terms) -> Option<String> {
        let word = match terms.kind {
            OrderKind::MarketToLimit => "MTL",
            OrderKind::AcceptSurplus => "SUR",
            OrderKind::TrailingStop { distance: None, .. } => "TRL",
            OrderKind::VolumeDiscovery { cancel_on_auction: true, .. }
                if self.time_in_force.get() != Some(time_in_force::GTX) =>
            {
                "GTX"
            }
            OrderKind::Midpoint { quantity_min } => {
                self.display_low_qty = quantity(quantity_min);
                "MID"
            }
            OrderKind::StrikeMatch { strike } => {
                self.stop_px = strike.into();
                "STK"
            }
            OrderKind::OneCancelsOther { stop_limit: limit @ Some(_), .. } => {
                self.volume_discovery_price = limit.into();
                "STL"
            }
            OrderKind::OnEvent { source, direction, level } => {
                self.stop_px = level.into();
                return Some(format!("{}:{source}", word(Some(direction), &DIRECTIONS)?));
            }
            _ => return None,
        };
        Some(word.into())
    }

    #[cold]
    pub(super) fn decode_words(mut self) -> Result<(Side, Terms), Fault> {
        let parts = [&self.free_text1.get()[1..], self.free_text2.get(), self.free_text4.get()];
        let mut text: ArrayVec<u8, TEXT_BYTES> = parts.into_iter().flatten().copied().collect();
        text.make_ascii_uppercase();
        let text = std::str::from_utf8(&text).map_err(|_| Fault::new(FIELD, "is not ASCII"))?;
        let (mut condition, mut only, mut action, mut cross) = (None, None, None, None);
        let mut kind = None::<KindWord>;
        for word in text.split([',', ' ']).filter(|word| !word.is_empty()) {
            match (meaning(word, &CONDITIONS), meaning(word, &PHASES), meaning(word, &ACTIONS)) {
                (Some(it), ..) => set(&mut condition, it),
                (_, Some(it), _) => set(&mut only, it),
                (.., Some(it)) => set(&mut action, it),
                _ if word == "CRS" => set(&mut cross, ()),
                _ if kind.is_some() => Err(contradiction()),
                _ => set(&mut kind, self.take_kind(word)?),
            }?;
        }
        let (side, mut terms) = self.decode_fields()?;
        terms.kind =
            kind.map_or(Some(terms.kind), |kind| kind.of(terms.kind)).ok_or(contradiction())?;
        condition.map_or(Ok(()), |it| set(&mut terms.condition, it))?;
        only.map_or(Ok(()), |it| set(&mut terms.only, it))?;
        let group = self.match_inst_cross_id.get();
        terms.self_match = action.map(|action| SelfMatch { action, group }).or(terms.self_match);
        terms.cross = cross.is_some();
        Ok((side, terms))
    }

    /// Reads a word for a type of order, and empties the field that it gives another meaning.
    fn take_kind(&mut self, word: &str) -> Result<KindWord, Fault> {
        let price = |field: &mut I64, name| take(field).price().ok_or(Fault::missing(name));
        Ok(KindWord::Whole(match word {
            "TRL" => return Ok(KindWord::Trailing),
            "GTX" => return Ok(KindWord::CancelOnAuction),
            "STL" => {
                let limit = price(&mut self.volume_discovery_price, "VolumeDiscoveryPrice");
                return limit.map(KindWord::StopLimit);
            }
            "MTL" => OrderKind::MarketToLimit,
            "SUR" => OrderKind::AcceptSurplus,
            "STK" => OrderKind::StrikeMatch { strike: price(&mut self.stop_px, "StopPx")? },
            "MID" => OrderKind::Midpoint {
                quantity_min: take(&mut self.display_low_qty).units("DisplayLowQty")?.unwrap_or(0),
            },
            _ => {
                let (direction, source) = word.split_once(':').unwrap_or_default();
                let (direction, source) = (meaning(direction, &DIRECTIONS)
                    .zip(source.parse().ok()))
                .ok_or(Fault::new(FIELD, "starts with ~ and has an unknown word"))?;
                OrderKind::OnEvent { source, direction, level: price(&mut self.stop_px, "StopPx")? }
            }
        }))
    }
}

/// What a word makes of the type of order that the fields describe.
#[derive(Clone, Copy)]
enum KindWord {
    Whole(OrderKind),
    Trailing,
    CancelOnAuction,
    StopLimit(Price),
}

impl KindWord {
    fn of(self, mut kind: OrderKind) -> Option<OrderKind> {
        match (self, &mut kind) {
            (KindWord::Whole(whole), OrderKind::Plain) => kind = whole,
            (KindWord::Trailing, OrderKind::Stop { stop }) => {
                kind = OrderKind::TrailingStop { stop: Some(*stop), distance: None };
            }
            (KindWord::CancelOnAuction, OrderKind::VolumeDiscovery { cancel_on_auction, .. }) => {
                *cancel_on_auction = true;
            }
            (KindWord::StopLimit(limit), OrderKind::OneCancelsOther { stop_limit, .. }) => {
                *stop_limit = Some(limit);
            }
            _ => return None,
        }
        Some(kind)
    }
}
