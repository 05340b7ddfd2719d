//! The reports' settings in `venue.toml`.

use std::collections::BTreeMap;
use std::time::Duration;

use arrayvec::ArrayString;
use serde::{Serialize, Serializer};
use uncross_core::{Percent, QUANTITY_MAX};

use crate::document::{Item, Keys, Section};
use crate::number::Notation;
use crate::render::{or, string};
use crate::report::{quoted, suggestion};
use crate::settings::named;
use crate::value::{self, unless};
use crate::{Config, identifier};

pub(crate) const KEYS: [Keys; 4] = [
    ("under [reports]", &["currency", "csv", "at_close"]),
    ("under [transactions]", &["lei", "mic", "segment_mics", "authority", "file_bytes", "zip"]),
    ("under [otr]", &["volume", "number", "market_maker_volume", "market_maker_number"]),
    ("under [sponsors]", &["size", "response", "quoting_time", "auctions"]),
];
const NUMBER: Notation = Notation::POINT;

named! {
    /// Why the venue reports a member's transactions (TXR-2).
    #[non_exhaustive]
    Mandate {
        /// It is an investment firm under MiFID, and has asked the venue to.
        Asked = "asked",
        /// It is not under MiFID.
        OutsideMifid = "outside-mifid",
    }
}

impl Mandate {
    pub(crate) fn parse(text: &str) -> Result<Option<Mandate>, String> {
        match value::switch(text) {
            Ok(false) => Ok(None),
            _ => value::choice(text, Mandate::ALL, Mandate::name).map(Some),
        }
    }
}

/// The reports' settings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// What values and fees are reported in.
    pub currency: ArrayString<3>,
    /// Whether CSV has semicolons and decimal commas, as Excel expects in Bulgarian.
    pub semicolons: bool,
    /// Whether `serve` writes the reports when a day ends.
    pub at_close: bool,
    /// For the reports to the regulator.
    pub transactions: Transactions,
    /// The maxima for members (OTR-5).
    pub otr: OtrLimits,
    /// Those for an instrument's market makers.
    pub market_maker_otr: OtrLimits,
    /// What designated sponsors are held to (MM-12).
    pub sponsors: Sponsors,
}

/// Who sends transaction reports, to whom, and how.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Transactions {
    /// The LEI of the venue's operator.
    pub lei: Option<ArrayString<20>>,
    /// The venue's Market Identifier Code.
    pub mic: Option<ArrayString<4>>,
    /// Those of the segments that have their own (TXR-12).
    pub segment_mics: BTreeMap<String, ArrayString<4>>,
    /// The authority's LEI, or its country's code.
    pub authority: String,
    /// The largest file.
    pub file_bytes: u64,
    /// Whether each file is zipped.
    pub zip: bool,
}

/// The highest order-to-trade ratios. `None` is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OtrLimits {
    /// Of OTRvol.
    pub volume: Option<u64>,
    /// Of OTRno.
    pub number: Option<u64>,
}

/// What the sponsors of `xetra-13` are held to. The spread is each instrument's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sponsors {
    /// The least quantity on each side of a quote.
    pub size: u64,
    /// The longest time to answer a request for quote.
    #[serde(rename = "response_ns", serialize_with = "nanoseconds")]
    pub response: Duration,
    /// The least share of continuous trading with a quote.
    pub quoting_time: Percent,
    /// The least share of auctions and interruptions with one.
    pub auctions: Percent,
}

fn nanoseconds<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u64(duration.as_nanos() as u64)
}

impl Default for Settings {
    fn default() -> Settings {
        let (lei, mic, segment_mics, otr, market_maker_otr) = Default::default();
        let (authority, file_bytes) = ("BG".to_owned(), 50_000_000);
        Settings {
            currency: ArrayString::from("EUR").expect("it fits"),
            semicolons: false,
            at_close: true,
            transactions: Transactions {
                lei,
                mic,
                segment_mics,
                authority,
                file_bytes,
                zip: false,
            },
            otr,
            market_maker_otr,
            sponsors: Sponsors {
                size: 1,
                response: Duration::from_secs(120),
                quoting_time: Percent::whole(90),
                auctions: Percent::whole(90),
            },
        }
    }
}

/// Call it once the segments are read.
pub(crate) fn read(top: &Section, config: &mut Config) {
    let Config { reporting: it, segments, .. } = config;
    let section = top.section("reports", KEYS[0]);
    section.set("currency", &mut it.currency, value::currency);
    section.set("at_close", &mut it.at_close, value::switch);
    section.set("csv", &mut it.semicolons, |text| value::choice(text, &[false, true], dialect));

    let (section, to) = (top.section("transactions", KEYS[1]), &mut it.transactions);
    section.set("lei", &mut to.lei, |text| unless("none", text, identifier::lei));
    to.mic = section
        .get("mic", |text| if text.is_empty() { Ok(None) } else { mic(text).map(Some) })
        .flatten();
    for item in section.item("segment_mics").iter().flat_map(Item::entries) {
        let names = || segments.iter().map(|segment| segment.name.as_str());
        let name = item.parse_key(|text| {
            let found = names().find(|name| name.eq_ignore_ascii_case(text)).map(str::to_owned);
            found.ok_or_else(|| {
                format!("{} is no segment; {}", quoted(text), suggestion(text, names()))
            })
        });
        to.segment_mics.extend(name.zip(item.parse(mic)));
    }
    section.set("authority", &mut to.authority, |text| match text.len() {
        2 => value::country(text).map(|it| it.to_string()),
        _ => identifier::lei(text).map(|it| it.to_string()),
    });
    section.set("file_bytes", &mut to.file_bytes, |text| NUMBER.whole(text, 16_384..=1 << 31));
    section.set("zip", &mut to.zip, value::switch);

    let section = top.section("otr", KEYS[2]);
    let ratio = |text: &str| unless("off", text, |text| NUMBER.whole(text, 0..=1 << 60));
    section.set("volume", &mut it.otr.volume, ratio);
    section.set("number", &mut it.otr.number, ratio);
    it.market_maker_otr = it.otr;
    section.set("market_maker_volume", &mut it.market_maker_otr.volume, ratio);
    section.set("market_maker_number", &mut it.market_maker_otr.number, ratio);

    let section = top.section("sponsors", KEYS[3]);
    let share = |text: &str| match NUMBER.percent(text)? {
        share if share <= Percent::whole(100) => Ok(share),
        _ => Err("must be at most 100%".to_owned()),
    };
    section.set("size", &mut it.sponsors.size, |text| NUMBER.whole(text, 1..=QUANTITY_MAX));
    section.set("response", &mut it.sponsors.response, value::duration);
    section.set("quoting_time", &mut it.sponsors.quoting_time, share);
    section.set("auctions", &mut it.sponsors.auctions, share);
}

fn dialect(semicolons: bool) -> &'static str {
    if semicolons { "semicolon" } else { "comma" }
}

fn mic(text: &str) -> Result<ArrayString<4>, String> {
    let code = value::code(text, 4, "").ok().filter(|code| code.len() == 4);
    let code = code.and_then(|code| ArrayString::from(&code.to_ascii_uppercase()).ok());
    code.ok_or_else(|| format!("{} is not a MIC of 4 Latin letters or digits", quoted(text)))
}

impl Settings {
    pub(crate) fn render(&self) -> String {
        let Settings { transactions: to, otr, market_maker_otr, sponsors, .. } = self;
        let mics =
            to.segment_mics.iter().map(|(name, mic)| format!("{} = \"{mic}\"", string(name)));
        let ratio = |limit: Option<u64>| or(limit, "\"off\"");
        [
            format!("\n[reports]\ncurrency = {}", string(self.currency)),
            format!("csv = {}\nat_close = {}", string(dialect(self.semicolons)), self.at_close),
            format!("\n[transactions]\nlei = {}", string(or(to.lei, "none"))),
            format!("mic = {}", string(or(to.mic, ""))),
            format!("segment_mics = {{ {} }}", mics.collect::<Vec<_>>().join(", ")),
            format!("authority = {}", string(&to.authority)),
            format!("file_bytes = {}\nzip = {}", to.file_bytes, to.zip),
            format!("\n[otr]\nvolume = {}\nnumber = {}", ratio(otr.volume), ratio(otr.number)),
            format!("market_maker_volume = {}", ratio(market_maker_otr.volume)),
            format!("market_maker_number = {}", ratio(market_maker_otr.number)),
            format!("\n[sponsors]\nsize = {}", sponsors.size),
            format!("response = {}", string(value::duration_text(sponsors.response))),
            format!("quoting_time = {}", string(sponsors.quoting_time)),
            format!("auctions = {}", string(sponsors.auctions)),
        ]
        .join("\n")
    }
}
