//! Reference data (INS): instruments, members and sessions.

use arrayvec::{ArrayString, ArrayVec};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Amount, Bond, MemberId, Percent, Price, Profile, QUANTITY_MAX, TickTable};

/// What sort of security an instrument is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum InstrumentKind {
    /// A share.
    #[default]
    Share,
    /// A depositary receipt.
    DepositaryReceipt,
    /// An exchange-traded fund.
    Etf,
    /// Another exchange-traded product.
    Etp,
    /// A certificate.
    Certificate,
    /// A subscription right (RGT).
    Right,
    /// A debt security, priced in percent (BND).
    Bond,
    /// Anything else.
    Other,
}

/// An instrument and its trading parameters (INS-2). A safeguard or minimum that is `None` is off.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Instrument {
    /// Its number on the wire, unique in the venue.
    pub security_id: u64,
    /// Its product's number on the wire (ETI's MarketSegmentID).
    pub product_id: u32,
    /// Its ISIN.
    pub isin: ArrayString<12>,
    /// Its ticker.
    pub symbol: ArrayString<16>,
    /// The segment whose schedule it follows (INS-1).
    pub segment: ArrayString<32>,
    /// The currency of its prices and amounts.
    pub currency: ArrayString<3>,
    /// Whose rules apply.
    pub profile: Profile,
    /// What sort of security it is.
    pub kind: InstrumentKind,
    /// Whether it trades in auctions alone (PHS-7).
    pub auctions_only: bool,
    /// The prices that it can have.
    pub ticks: TickTable,
    /// The units in one lot.
    pub lot: u32,
    /// The smallest order (INS-7).
    pub quantity_min: u64,
    /// The previous close when it is first defined. After that, trading sets the reference.
    pub reference: Price,
    /// The range around the reference price (SAF-1).
    pub dynamic_range: Option<Percent>,
    /// The range around the last auction price (SAF-1).
    pub static_range: Option<Percent>,
    /// Whether a limit outside a range must be sent twice (SAF-11).
    pub reasonability: bool,
    /// Whether unfilled market orders extend a call (SAF-12).
    pub market_order_interruption: bool,
    /// Whether an auction's surplus is offered afterwards (AUC-14).
    pub balancing: bool,
    /// The least length of an interruption or a reopening auction, and the length of balancing.
    pub interruption_ns: u64,
    /// The large-in-scale value (ORD-14, VDO-4).
    pub large_in_scale: Option<Amount>,
    /// The least value of an iceberg (ICE-2, ICE-4).
    pub iceberg_value_min: Option<Amount>,
    /// The smallest peak (ICE-4).
    pub peak_min: u64,
    /// The smallest midpoint order (VDO-11).
    pub midpoint_quantity_min: u64,
    /// The visible value ahead of a `top+` order at which it is refused (ORD-13). With none, any is.
    pub top_plus_value: Option<Amount>,
    /// The widest spread at which a quote counts (MM-3).
    pub quote_spread_max: Option<Percent>,
    /// Its registered market makers (MM-2).
    pub market_makers: ArrayVec<MemberId, 16>,
    /// For a liquid instrument, last year's average value (MM-8).
    pub average_value: Option<Amount>,
    /// For a bond, the principal of one lot before the repayments in its terms. Its prices are
    /// percent of what is [outstanding](Instrument::outstanding) (BND-1).
    pub principal: Option<Amount>,
    /// The first day that it trades (RGT-1).
    pub first_day: Option<Date>,
    /// The last day that it trades (RGT-1).
    pub last_day: Option<Date>,
    /// The lowest and highest price of an IPO or privatisation auction (SUP-11).
    pub offer_range: Option<(Price, Price)>,
    /// Whether an oversubscribed fixed-price IPO allots by largest remainder (SUP-13).
    pub largest_remainder: bool,
    /// A bond's terms. Without them it trades, but its trades have no [settlement](Self::settlement).
    pub bond: Option<Bond>,
}

/// Why an instrument cannot be defined as it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} {problem}")]
#[non_exhaustive]
pub struct InstrumentError {
    /// The field of [`Instrument`] at fault.
    pub field: &'static str,
    /// What is wrong with it.
    pub problem: &'static str,
}

impl Instrument {
    /// A share with a lot of 1, no safeguards and no minimums.
    pub fn new(security_id: u64, profile: Profile, ticks: TickTable, reference: Price) -> Self {
        Instrument {
            security_id,
            product_id: 1,
            isin: ArrayString::new(),
            symbol: ArrayString::new(),
            segment: ArrayString::new(),
            currency: ArrayString::new(),
            profile,
            kind: InstrumentKind::Share,
            auctions_only: false,
            ticks,
            lot: 1,
            quantity_min: 1,
            reference,
            dynamic_range: None,
            static_range: None,
            reasonability: false,
            market_order_interruption: false,
            balancing: false,
            interruption_ns: 120 * crate::SECOND_NS,
            large_in_scale: None,
            iceberg_value_min: None,
            peak_min: 0,
            midpoint_quantity_min: 0,
            top_plus_value: None,
            quote_spread_max: None,
            market_makers: ArrayVec::new(),
            average_value: None,
            principal: None,
            first_day: None,
            last_day: None,
            offer_range: None,
            largest_remainder: false,
            bond: None,
        }
    }

    /// Every fault in this definition. The core refuses one that has any.
    pub fn faults(&self) -> impl Iterator<Item = InstrumentError> {
        const RANGE: &str = "must be above 0% and at most 1000%";
        const POSITIVE: &str = "must be above zero";
        const PROFILE: &str = "is not offered in this profile";
        let rules = self.profile.rules();
        let range = |range: Option<Percent>| {
            range.is_none_or(|range| range.0 > 0 && range <= Percent::whole(1000))
        };
        let positive = |amount: Option<Amount>| amount.is_none_or(|amount| amount.0 > 0);
        let on_tick = |price| self.ticks.contains(price);
        let offer = |(low, high)| low <= high && on_tick(low) && on_tick(high);
        let fixed_price = self.offer_range.is_some_and(|(low, high)| low == high);
        let dates = self.first_day.zip(self.last_day);
        let is_bond = self.kind == InstrumentKind::Bond;
        let call_ns = 1..=86_400 * crate::SECOND_NS;
        [
            (self.lot > 0, "lot", POSITIVE),
            (self.quantity_min <= QUANTITY_MAX, "quantity_min", "is above the largest quantity"),
            (on_tick(self.reference), "reference", "must be a positive multiple of the tick"),
            (range(self.dynamic_range), "dynamic_range", RANGE),
            (range(self.static_range), "static_range", RANGE),
            (range(self.quote_spread_max), "quote_spread_max", RANGE),
            (!self.reasonability || rules.reasonability, "reasonability", PROFILE),
            (
                !self.market_order_interruption || rules.market_order_interruption,
                "market_order_interruption",
                PROFILE,
            ),
            (!self.balancing || rules.balancing, "balancing", PROFILE),
            (call_ns.contains(&self.interruption_ns), "interruption_ns", "must be within a day"),
            (positive(self.large_in_scale), "large_in_scale", POSITIVE),
            (positive(self.iceberg_value_min), "iceberg_value_min", POSITIVE),
            (positive(self.top_plus_value), "top_plus_value", POSITIVE),
            (positive(self.average_value), "average_value", POSITIVE),
            (positive(self.principal), "principal", POSITIVE),
            (self.principal.is_some() == is_bond, "principal", "goes with a bond, and only that"),
            (dates.is_none_or(|(first, last)| first <= last), "last_day", "is before the first"),
            (self.offer_range.is_none_or(offer), "offer_range", "must be two ticks, lowest first"),
            (!self.largest_remainder || rules.exchange_sells_ipo, "largest_remainder", PROFILE),
            (!self.largest_remainder || fixed_price, "largest_remainder", "needs a fixed price"),
            (self.bond.is_none() || is_bond, "coupon", "goes with a bond"),
        ]
        .into_iter()
        .filter(|(holds, ..)| !holds)
        .map(|(_, field, problem)| (field, problem))
        .chain(self.bond.as_ref().zip(self.principal).and_then(|(bond, all)| bond.fault(all)))
        .map(|(field, problem)| InstrumentError { field, problem })
    }

    /// What is left of the principal of a bond's lot on a date, or before any repayment (BND-1).
    #[inline]
    pub fn outstanding(&self, on: Option<Date>) -> Option<Amount> {
        let principal = self.principal?;
        let repaid = self.bond.as_ref().zip(on).map_or(0, |(bond, on)| bond.repaid(on));
        Some(Amount::from_raw(principal.0.saturating_sub(repaid).max(0)))
    }

    /// What `quantity` is worth at `price`, in hundred-millionths, rounded down. A bond's price is
    /// a percentage of what is outstanding `on` that day (BND-1). It saturates far above any real value.
    pub fn value(&self, quantity: u64, price: Price, on: Option<Date>) -> i128 {
        let value = i128::from(quantity) * i128::from(price.0);
        let Some(principal) = self.outstanding(on) else {
            return value;
        };
        let divisor = i128::from(Percent::HUNDRED.0) * i128::from(self.lot.max(1));
        value.saturating_mul(i128::from(principal.0)) / divisor
    }
}

/// A firm that trades.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// Its code, as ETI carries it.
    pub code: ArrayString<5>,
    /// Whether it is the exchange itself, which sells in an IPO (SUP-12).
    pub exchange: bool,
    /// Whether off-book trades with it stand without its approval (TES-4).
    pub approves_otc: bool,
    /// What its orders are held to.
    pub limits: OrderLimits,
}

/// A member's limits. `None` is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrderLimits {
    /// The largest quantity of an order (PRO-1).
    pub quantity: Option<u64>,
    /// The largest value of an order (PRO-2).
    pub value: Option<Amount>,
    /// The most live orders and quote sides (PRO-3).
    pub open_orders: Option<u32>,
}

/// One of a member's connections.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Session {
    /// Whose it is. That never changes.
    pub member: MemberId,
    /// Its number on the wire.
    pub number: u32,
}

impl Session {
    /// A session of `member`.
    pub fn new(member: MemberId, number: u32) -> Session {
        Session { member, number }
    }
}
