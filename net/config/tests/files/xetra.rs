//! Deutsche Börse's list of tradable instruments.

use std::path::PathBuf;

use uncross_core::{InstrumentKind, Price, TickTable};

use crate::read;

const LIST: &str = "Market:;XETR\nDate Last Update:;04.01.2027\n\
    Instrument Status;instrument;Product ID;Instrument ID;WKN;Mnemonic;Instrument Type;\
    Tick Size 1;Upper Price Limit Max;Tick Size 2;Upper Price Limit 2;Settlement Currency\n\
    active;ONE AG;51;2501;X;ONE;ETF;0.001;10;0.005;9999999999.9999;USD\n\
    inactive;TWO AG;52;2502;Y;TWO;CS;0.01;9999999999.9999;;;EUR\n";

#[test]
fn a_list_is_read_by_its_own_names() {
    let (config, notes) = read(&[("instruments.csv", LIST.as_bytes())]).unwrap();
    let [listing] = config.instruments.try_into().unwrap();
    let it = &listing.instrument;
    assert_eq!((it.symbol.as_str(), it.security_id, it.product_id), ("ONE", 2501, 51));
    assert_eq!((it.kind, it.currency.as_str()), (InstrumentKind::Etf, "USD"));
    assert_eq!(format!("{:?}", it.ticks.rows()), "[(0, 0.001), (10, 0.005)]");
    assert!(!listing.has_reference);
    assert!(notes.iter().any(|note| note.contains("1 inactive")), "{notes:?}");
}

#[test]
fn a_venue_must_give_it_reference_prices() {
    let with = |venue: &str| {
        read(&[("venue.toml", venue.as_bytes()), ("instruments.csv", LIST.as_bytes())])
    };
    assert!(with("").unwrap_err()[0].contains("default_reference"));
    let (config, _) = with("default_reference = 50").unwrap();
    assert_eq!(config.instruments[0].instrument.reference, Price::whole(50));
}

#[test]
fn the_default_reference_serves_only_that_list() {
    let own = b"symbol,security_id,reference\nA,1,\n";
    let faults = read(&[("venue.toml", b"default_reference = 50"), ("instruments.csv", own)]);
    assert_eq!(faults.unwrap_err(), ["instruments.csv:2:3: reference: is empty"]);
}

#[test]
fn a_misspelt_column_that_was_added_to_it_is_a_fault() {
    let text = LIST.replace("WKN", "Refrence");
    crate::assert_faults("instruments.csv", text, &["3:5: unknown column \"Refrence\"; did you"]);
}

#[test]
#[ignore = "needs ../shared"]
fn ins_4_the_real_list_loads_and_its_tick_tables_are_the_regulation_s() {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let shared = std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from);
    let text =
        std::fs::read_to_string(shared.join("data/t7-xetr-allTradableInstruments.csv")).unwrap();
    let (config, _) = read(&[("instruments.csv", text.as_bytes())]).unwrap();
    assert_eq!(config.instruments.len(), 296);
    let mut bands = std::collections::BTreeSet::new();
    for it in config.instruments.iter().map(|listing| &listing.instrument) {
        let row =
            text.lines().find(|line| line.contains(&format!(";{};", it.security_id))).unwrap();
        assert!(row.contains(&format!(";{};{};", it.isin, it.product_id)), "{row}");
        if let Some((_, rest)) = row.split_once(";ESMA_LB") {
            let band = rest[..1].parse().unwrap();
            assert_eq!(Some(&it.ticks), TickTable::for_liquidity_band(band).as_ref(), "{row}");
            bands.insert(band);
        }
    }
    assert_eq!(bands.len(), 6);
}
