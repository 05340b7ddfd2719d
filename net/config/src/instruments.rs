//! Reads `instruments.csv`: a row for each instrument (INS-2).

use std::collections::{BTreeSet, HashMap};

use arrayvec::{ArrayString, ArrayVec};
use uncross_core::{Amount, Capacity, Instrument, InstrumentKind, MemberId};
use uncross_core::{Price, Profile, QUANTITY_MAX, TickTable};

use crate::number::Notation;
use crate::report::{Report, WHOLE_FILE, folded, quoted, suggestion};
use crate::table::{Column, Row, Table};
use crate::value::{self, unless};
use crate::{Config, Listing, Model, Segment, identifier, members, venue_file, xetra};

const COLUMNS: &[Column] = &[
    &["symbol", "mnemonic", "ticker"],
    &["security_id", "instrument id"],
    &["reference", "reference price", "previous close"],
    &["name", "instrument"],
    &["isin"],
    &["issuer_name"],
    &["issuer_lei", "lei"],
    &["segment"],
    &["profile"],
    &["kind", "type", "instrument type"],
    &["currency"],
    &["tick", "tick size", "ticks"],
    &["liquidity_band"],
    &["lot", "lot size", "minimum tradable unit"],
    &["quantity_min", "minimum order quantity"],
    &["dynamic_range"],
    &["static_range"],
    &["reasonability"],
    &["market_order_interruption"],
    &["balancing"],
    &["interruption"],
    &["large_in_scale", "lis", "pre-trade lis value"],
    &["iceberg_value_min", "minimum iceberg total volume"],
    &["peak_min"],
    &["midpoint_quantity_min"],
    &["top_plus_value"],
    &["quote_spread_max"],
    &["market_makers"],
    &["average_value"],
    &["principal"],
    &["coupon"],
    &["coupons_a_year"],
    &["day_count"],
    &["interest_from"],
    &["maturity"],
    &["first_coupon"],
    &["last_coupon"],
    &["end_of_month"],
    &["issue_price"],
    &["repayments"],
    &["missed_coupon"],
    &["missed_repayment"],
    &["default_notice"],
    &["first_day"],
    &["last_day"],
    &["offer_low"],
    &["offer_high"],
    &["largest_remainder"],
    &["product_id"],
    &["partition"],
];

/// Our name for each kind, then Deutsche Börse's codes for it.
pub(crate) const KINDS: &[(InstrumentKind, &[&str])] = &[
    (InstrumentKind::Share, &["share", "cs"]),
    (InstrumentKind::DepositaryReceipt, &["depositary-receipt"]),
    (InstrumentKind::Etf, &["etf"]),
    (InstrumentKind::Etp, &["etp", "etc", "etn"]),
    (InstrumentKind::Certificate, &["certificate"]),
    (InstrumentKind::Right, &["right", "sr"]),
    (InstrumentKind::Bond, &["bond"]),
    (InstrumentKind::Other, &["other", "war", "fun"]),
];

/// What the venue's other files say. What they would settle is not checked without them.
pub(crate) struct Context<'a> {
    pub(crate) config: &'a Config,
    pub(crate) has_venue: bool,
    pub(crate) has_members: bool,
    pub(crate) default_reference: Option<Price>,
}

pub(crate) fn parse(text: &str, context: &Context, report: &Report) -> Option<Vec<Listing>> {
    let table = Table::parse(text, COLUMNS, report)?;
    let is_xetra = xetra::recognises(&table);
    if is_xetra {
        report.note(WHOLE_FILE, "a Xetra instrument list; columns with no use here are left out");
        table.refuse_unknown_if(COLUMNS, |heading| xetra::is_misspelt(heading, COLUMNS));
    } else {
        table.refuse_unknown(COLUMNS);
    }
    table.require("symbol", "the ticker");
    table.require("security_id", "the instrument's number in ETI");
    let default_reference = context.default_reference.filter(|_| is_xetra);
    let context = &Context { default_reference, ..*context };
    require_references(&table, context, is_xetra);
    let codes = context.config.members.iter().map(|member| member.firm.code);
    let members = codes.zip((0..).map(MemberId)).collect();
    let (mut symbols, mut isins, mut ids) = (HashMap::new(), HashMap::new(), HashMap::new());
    let (mut listings, mut inactive) = (Vec::new(), 0);
    for row in table.rows() {
        let listing = Reader { row, context, is_xetra, members: &members }.listing();
        if is_xetra && xetra::is_inactive(row) {
            inactive += 1;
            continue;
        }
        let Instrument { symbol, isin, security_id, .. } = listing.instrument;
        if !symbol.is_empty() {
            row.claim("symbol", symbol, &mut symbols);
        }
        if !isin.is_empty() {
            row.claim("isin", isin, &mut isins);
        }
        if security_id != 0 {
            row.claim("security_id", security_id, &mut ids);
        }
        listings.push(listing);
    }
    if inactive > 0 {
        report.note(WHOLE_FILE, format!("{inactive} inactive instruments are left out"));
    }
    let settled_elsewhere = [
        ("segment", context.has_venue, "venue.toml"),
        ("market_makers", context.has_members, "members.csv"),
    ];
    for (column, is_there, file) in settled_elsewhere {
        if table.has(column) && !is_there {
            report.note(WHOLE_FILE, format!("without {file}, the column {column} is not checked"));
        }
    }
    review(&listings, context, report);
    Some(listings)
}

fn require_references(table: &Table, context: &Context, is_xetra: bool) {
    let remedy = "add the previous closes, or set default_reference in venue.toml";
    let note = |text: String| table.report.note(WHOLE_FILE, text);
    match context.default_reference {
        _ if !is_xetra => table.require("reference", "the previous close"),
        Some(price) => note(format!("instruments with no reference price start at {price}")),
        None if context.has_venue || table.has("reference") => table.require("reference", remedy),
        None => note(format!("has no reference prices; to serve it, {remedy}")),
    }
}

/// What only the whole list shows.
fn review(listings: &[Listing], context: &Context, report: &Report) {
    let mut counts = [0; Capacity::PARTITIONS_MAX as usize];
    listings.iter().for_each(|listing| counts[usize::from(listing.partition)] += 1);
    let most = Capacity::DEFINITIONS_MAX;
    if let Some(partition) = counts.iter().position(|count| *count > most)
        && context.has_venue
    {
        report.fault(WHOLE_FILE, format!("partition {partition} has over {most} instruments"));
    }
    let unconverted = listings.iter().map(|listing| &listing.instrument).filter(|instrument| {
        instrument.profile != Profile::Xetra13
            && instrument.currency.as_str() != "EUR"
            && instrument.iceberg_value_min == Some(ICEBERG_EUR_MIN)
    });
    for currency in unconverted.map(|instrument| instrument.currency).collect::<BTreeSet<_>>() {
        let note = format!("an iceberg's least value is 10000 {currency}, where ICE-2 says EUR");
        report.note(WHOLE_FILE, note + "; iceberg_value_min sets another");
    }
}

/// ICE-2
const ICEBERG_EUR_MIN: Amount = Amount::whole(10_000);
/// The same at the fixed rate (D27).
const ICEBERG_BGN_MIN: Amount = Amount::from_raw(1_955_830_000_000);

/// Reads one row. A faulty cell is reported and gives way to a value that causes no more faults.
struct Reader<'a> {
    row: Row<'a>,
    context: &'a Context<'a>,
    is_xetra: bool,
    members: &'a HashMap<ArrayString<5>, MemberId>,
}

impl Reader<'_> {
    fn listing(&self) -> Listing {
        let (row, number) = (self.row, self.row.table.notation);
        let segment = self.segment();
        let profile = row.get("profile", venue_file::profile).unwrap_or(segment.profile);
        if profile != segment.profile
            && let Some(phase) = segment.phase_outside(profile)
        {
            row.fault(
                "profile",
                format!("{profile} has no {phase}, as segment {} has", segment.name),
            );
        }
        let kind = row.get("kind", kind).unwrap_or_default();
        let ticks = self.ticks(kind);
        // ETI's short messages carry only 32 bits of it, and read the highest as "absent".
        let id = row.need("security_id", |text| number.whole(text, 1..=u64::from(u32::MAX - 1)));
        let reference = self.reference(&ticks);
        let mut instrument = Instrument::new(id.unwrap_or(0), profile, ticks, reference);
        instrument.kind = kind;
        instrument.auctions_only = segment.auctions_only();
        instrument.segment = ArrayString::from(&segment.name).unwrap_or_default();
        self.read_names(&mut instrument);
        self.read_safeguards(&mut instrument);
        self.read_sizes(&mut instrument);
        self.read_special_markets(&mut instrument);
        let partition = self.place(&mut instrument);
        for fault in instrument.faults() {
            match fault.field {
                "reference" => row.fault("reference", off_tick(&instrument)),
                "interruption_ns" => row.fault("interruption", "must be above zero"),
                "offer_range" => row.fault("offer_low", format!("the range {}", fault.problem)),
                column => row.fault(column, fault.problem),
            }
        }
        let name = row.get("name", value::name).unwrap_or_default();
        let issuer = row.get("issuer_name", value::name).unwrap_or_default();
        let issuer_lei = row.get("issuer_lei", identifier::lei);
        let has_reference = row.table.has("reference") || self.context.default_reference.is_some();
        Listing { instrument, name, issuer, issuer_lei, partition, has_reference }
    }

    fn segment(&self) -> std::borrow::Cow<'_, Segment> {
        use std::borrow::Cow::{Borrowed, Owned};
        let config = self.context.config;
        if self.is_xetra && self.row.text("segment").is_empty() {
            xetra::check_model(self.row);
        }
        let named = self.row.get("segment", |text| {
            match config.segments.iter().find(|segment| segment.name.eq_ignore_ascii_case(text)) {
                Some(segment) => Ok(Borrowed(segment)),
                None if self.context.has_venue => {
                    let names = config.segments.iter().map(|segment| segment.name.as_str());
                    Err(format!(
                        "{} is not in venue.toml; {}",
                        quoted(text),
                        suggestion(text, names)
                    ))
                }
                None => value::code(text, 32, "-_")
                    .map(|name| Owned(Segment::new(&name, config.profile, Model::Continuous))),
            }
        });
        named.unwrap_or(Borrowed(&config.segments[0]))
    }

    fn ticks(&self, kind: InstrumentKind) -> TickTable {
        let (row, number) = (self.row, self.row.table.notation);
        let (own, band) = (!row.text("tick").is_empty(), !row.text("liquidity_band").is_empty());
        if own && band {
            row.fault("liquidity_band", "give either this or a tick, not both");
        }
        let table = if own {
            row.refuse_split_number("tick");
            row.get("tick", |text| tick_table(text, number))
        } else if band {
            let band = row.get("liquidity_band", |text| number.whole(text, 1..=6));
            band.and_then(TickTable::for_liquidity_band)
        } else if self.is_xetra {
            xetra::ticks(row)
        } else {
            use InstrumentKind::{DepositaryReceipt, Etf, Share};
            match kind {
                // INS-4, in the band whose prices include those of all others.
                Share | DepositaryReceipt | Etf => TickTable::for_liquidity_band(6),
                // INS-5, and by D1 in the other profiles too.
                _ => TickTable::fixed(Price::from_raw(100_000)).ok(),
            }
        };
        table.unwrap_or_else(|| TickTable::fixed(Price::from_raw(10)).expect("the finest tick"))
    }

    fn reference(&self, ticks: &TickTable) -> Price {
        let default = self.context.default_reference;
        if default.is_none() {
            self.row.need("reference", |_| Ok(()));
        }
        self.price("reference").unwrap_or_else(|| ticks.round(default.unwrap_or(Price::whole(1))))
    }

    fn read_names(&self, instrument: &mut Instrument) {
        let row = self.row;
        let symbol = row.need("symbol", |text| value::code(text, 16, ".-_/"));
        instrument.symbol = fixed(&symbol.unwrap_or_default().to_ascii_uppercase());
        instrument.isin = row.get("isin", identifier::isin).unwrap_or_default();
        let column = if row.table.has("currency") { "currency" } else { "settlementcurrency" };
        instrument.currency = row.get(column, value::currency).unwrap_or(fixed("EUR"));
    }

    fn read_safeguards(&self, instrument: &mut Instrument) {
        let row = self.row;
        let percent = |column| {
            row.refuse_split_number(column);
            row.get(column, |text| unless("off", text, |text| row.table.notation.percent(text)))?
        };
        instrument.dynamic_range = percent("dynamic_range");
        instrument.static_range = percent("static_range");
        instrument.quote_spread_max = percent("quote_spread_max");
        let is_xetra = instrument.profile == Profile::Xetra13;
        instrument.reasonability = row.get("reasonability", value::switch).unwrap_or(!is_xetra);
        instrument.market_order_interruption =
            row.get("market_order_interruption", value::switch).unwrap_or(is_xetra);
        instrument.balancing = row.get("balancing", value::switch).unwrap_or(false);
        if let Some(length) = row.get("interruption", value::duration) {
            instrument.interruption_ns = length.as_nanos() as u64;
        }
    }

    fn read_sizes(&self, instrument: &mut Instrument) {
        let (row, number) = (self.row, self.row.table.notation);
        let quantity = |column| row.get(column, |text| number.whole(text, 0..=QUANTITY_MAX));
        instrument.lot = row.get("lot", |text| number.whole(text, 1..=u32::MAX)).unwrap_or(1);
        instrument.quantity_min = quantity("quantity_min").unwrap_or(1);
        instrument.peak_min = quantity("peak_min").unwrap_or(0);
        instrument.midpoint_quantity_min = quantity("midpoint_quantity_min").unwrap_or(0);
        instrument.large_in_scale = self.amount("large_in_scale").flatten();
        instrument.top_plus_value = self.amount("top_plus_value").flatten();
        instrument.average_value = self.amount("average_value").flatten();
        let iceberg_default = match instrument.currency.as_str() {
            _ if instrument.profile == Profile::Xetra13 => None,
            "BGN" => Some(ICEBERG_BGN_MIN),
            _ => Some(ICEBERG_EUR_MIN),
        };
        instrument.iceberg_value_min = self.amount("iceberg_value_min").unwrap_or(iceberg_default);
    }

    fn read_special_markets(&self, instrument: &mut Instrument) {
        let row = self.row;
        instrument.market_makers =
            row.get("market_makers", |text| self.market_makers(text)).unwrap_or_default();
        instrument.principal = self.price("principal");
        if instrument.kind == InstrumentKind::Bond && row.text("principal").is_empty() {
            row.fault("principal", "a bond needs the principal of one lot (BND-1)");
            instrument.principal = Some(Amount::whole(1));
        }
        instrument.bond = crate::bond::read(row, &self.context.config.calendar);
        instrument.first_day = row.get("first_day", value::date);
        instrument.last_day = row.get("last_day", value::date);
        instrument.offer_range = self.price("offer_low").zip(self.price("offer_high"));
        if row.text("offer_low").is_empty() != row.text("offer_high").is_empty() {
            row.fault("offer_low", "give both offer_low and offer_high, equal for a fixed price");
        }
        instrument.largest_remainder = row.get("largest_remainder", value::switch).unwrap_or(false);
    }

    /// Sets the product and gives the partition. Neither depends on the order of the rows.
    fn place(&self, instrument: &mut Instrument) -> u16 {
        let (row, number) = (self.row, self.row.table.notation);
        let partitions = self.context.config.partitions;
        let count = if self.context.has_venue { partitions } else { Capacity::PARTITIONS_MAX };
        let product = row.get("product_id", |text| number.whole(text, 1..=i32::MAX as u32));
        let key = product.map_or(instrument.security_id, u64::from).saturating_sub(1);
        let partition = row.get("partition", |text| number.whole(text, 0..=count - 1));
        let partition = partition.unwrap_or((key % u64::from(partitions)) as u16);
        instrument.product_id = product.unwrap_or(u32::from(partition) + 1);
        partition
    }

    fn market_makers(&self, text: &str) -> Result<ArrayVec<MemberId, 16>, String> {
        let mut makers = ArrayVec::new();
        for word in text.split([' ', ',', ';']).filter(|word| !word.is_empty()) {
            match self.members.get(&members::code(word)?) {
                Some(id) if makers.contains(id) => return Err(format!("{word} is there twice")),
                Some(id) => makers.try_push(*id).map_err(|_| "there can be at most 16")?,
                None if self.context.has_members => {
                    let codes = self.context.config.members.iter().map(|m| m.firm.code.as_str());
                    return Err(format!("{word} is no member; {}", suggestion(word, codes)));
                }
                None => {}
            }
        }
        Ok(makers)
    }

    fn price(&self, column: &str) -> Option<Price> {
        self.row.refuse_split_number(column);
        let number = self.row.table.notation;
        self.row.get(column, |text| number.price(value::bare(text, self.row.text("currency"))))
    }

    /// An amount, or `Some(None)` for "off".
    fn amount(&self, column: &str) -> Option<Option<Amount>> {
        let is_off = self.row.text(column).eq_ignore_ascii_case("off");
        if is_off { Some(None) } else { self.price(column).map(Some) }
    }
}

/// Text whose length has been checked.
fn fixed<const LENGTH: usize>(text: &str) -> ArrayString<LENGTH> {
    ArrayString::from(text).unwrap_or_default()
}

pub(crate) fn kind(text: &str) -> Result<InstrumentKind, String> {
    let coded = KINDS.iter().copied().find(|(_, names)| names.contains(&folded(text).as_str()));
    coded.map_or_else(|| value::choice(text, KINDS, |(_, names)| names[0]), Ok).map(|kind| kind.0)
}

/// One tick, or pairs of a price and the tick from there up: `0:0.01 100:0.05`.
fn tick_table(text: &str, number: Notation) -> Result<TickTable, String> {
    let pair = |pair: &str| match pair.split_once(':') {
        Some((from, tick)) => Ok((number.price(from)?, number.price(tick)?)),
        None => Err(format!("{} is not a price and its tick, as in 0:0.01 100:0.05", quoted(pair))),
    };
    let rows = match text.contains(':') {
        true => text.split(' ').map(pair).collect::<Result<Vec<_>, String>>()?,
        false => vec![(Price::from_raw(0), number.price(text)?)],
    };
    if rows[0].0.raw() != 0 {
        return Err("a table starts at the price 0, as in 0:0.01 100:0.05".to_owned());
    }
    TickTable::new(&rows).map_err(|error| error.to_string())
}

fn off_tick(Instrument { reference, ticks, .. }: &Instrument) -> String {
    if reference.raw() == 0 || *reference > Price::MAX {
        return format!("{reference} must be above zero and at most {}", Price::MAX);
    }
    format!("{reference} is not a multiple of the tick {} (INS-3)", ticks.tick_at(*reference))
}
