//! `instruments.csv`

use jiff::civil::date;
use uncross_core::{Instrument, InstrumentKind, MemberId, Percent, Price, Profile, TickTable};

use crate::{HASH, assert_faults, good, read};

const FILE: &str = "instruments.csv";

/// A file of one row.
fn file(cells: &[(&str, &str)]) -> String {
    let (headings, values): (Vec<&str>, Vec<&str>) = cells.iter().copied().unzip();
    format!("{}\n{}\n", headings.join(","), values.join(","))
}

fn cents(cents: i64) -> Price {
    Price::from_raw(cents * 1_000_000)
}

#[test]
fn ins_2_every_column_reaches_its_field() {
    #[rustfmt::skip]
    let text = file(&[
        ("symbol", "B1"), ("name", "A bond"), ("isin", "us0378331005"), ("security_id", "7"),
        ("product_id", "9"), ("partition", "1"), ("segment", "Auctions"), ("profile", "xetra-13"),
        ("kind", "bond"), ("currency", "usd"), ("reference", "99.5"), ("tick", "0:0.01 10:0.05"),
        ("lot", "10"), ("quantity_min", "20"), ("dynamic_range", "2.5%"), ("static_range", "5"),
        ("reasonability", "no"), ("market_order_interruption", "no"), ("balancing", "yes"),
        ("interruption", "3s"), ("large_in_scale", "11"), ("iceberg_value_min", "12"),
        ("peak_min", "13"), ("midpoint_quantity_min", "14"), ("top_plus_value", "15"),
        ("quote_spread_max", "16%"), ("market_makers", "b a"), ("average_value", "17"),
        ("principal", "18"), ("first_day", "2027-01-04"), ("last_day", "5.1.2027"),
        ("offer_low", "99"), ("offer_high", "100"), ("largest_remainder", "no"),
    ]);
    let members = format!("member,kind,id,password_hash\nA,user,1,{HASH}\nB,user,2,{HASH}");
    let files = [("venue.toml", "partitions = 2"), (FILE, &text), ("members.csv", &members)];
    let (config, _) = read(&files.map(|(name, text)| (name, text.as_bytes()))).unwrap();

    let ticks = TickTable::new(&[(cents(0), cents(1)), (cents(1000), cents(5))]).unwrap();
    let mut it = Instrument::new(7, Profile::Xetra13, ticks, cents(9950));
    it.symbol.push_str("B1");
    it.isin.push_str("US0378331005");
    it.segment.push_str("auctions");
    it.currency.push_str("USD");
    it.market_makers.extend([MemberId(1), MemberId(0)]);
    (it.product_id, it.kind, it.auctions_only) = (9, InstrumentKind::Bond, true);
    (it.lot, it.quantity_min, it.peak_min, it.midpoint_quantity_min) = (10, 20, 13, 14);
    (it.balancing, it.interruption_ns) = (true, 3_000_000_000);
    it.dynamic_range = Some(Percent::from_raw(250_000_000));
    [it.static_range, it.quote_spread_max] = [5, 16].map(|whole| Some(Percent::whole(whole)));
    [it.large_in_scale, it.iceberg_value_min, it.top_plus_value, it.average_value, it.principal] =
        [11, 12, 15, 17, 18].map(|whole| Some(Price::whole(whole)));
    (it.first_day, it.last_day) = (Some(date(2027, 1, 4)), Some(date(2027, 1, 5)));
    it.offer_range = Some((cents(9900), cents(10_000)));
    let listing = &config.instruments[0];
    assert_eq!((&listing.instrument, listing.name.as_str(), listing.partition), (&it, "A bond", 1));

    let folder = tempfile::tempdir().unwrap();
    config.write(folder.path()).unwrap();
    assert_eq!(uncross_config::Config::load(folder.path()).unwrap(), config);
}

#[test]
fn ins_4_ins_5_ice_2_what_is_left_out_follows_the_profile_and_kind() {
    let text = "symbol,security_id,reference,profile,kind,currency\n\
        A,1,10,,,\nB,2,10,beam,right,BGN\nC,3,10,xetra-13,,";
    let config = good(FILE, text);
    let [a, b, c] = [0, 1, 2].map(|place| &config.instruments[place].instrument);
    assert_eq!(Some(&a.ticks), TickTable::for_liquidity_band(6).as_ref());
    assert_eq!(b.ticks, TickTable::fixed(Price::from_raw(100_000)).unwrap());
    let minimums = [a, b, c].map(|it| it.iceberg_value_min);
    assert_eq!(minimums, [Some(cents(1_000_000)), Some(cents(1_955_830)), None]);
    let safeguards = [a, c].map(|it| (it.reasonability, it.market_order_interruption));
    assert_eq!(safeguards, [(true, false), (false, true)]);
}

#[test]
fn a_partition_does_not_depend_on_the_order_of_the_rows() {
    for rows in ["A,1,1\nB,2,1", "B,2,1\nA,1,1"] {
        let text = format!("symbol,security_id,reference\n{rows}");
        let (config, _) =
            read(&[("venue.toml", b"partitions = 2"), (FILE, text.as_bytes())]).unwrap();
        for listing in config.instruments {
            assert_eq!(u64::from(listing.partition), listing.instrument.security_id - 1);
        }
    }
}

#[test]
fn every_fault_is_named_with_its_line_and_column() {
    let text = "symbol,security_id,reference,tick,isin,kind,balancing,lot_sise\n\
        A,1,10.005,0.01,US0378331006,,,\n\
        a,1,,0.01,,bnod,,\n\
        \n\
        C D,0,-1,0.01,,,yes,\n\
        E,5,1,0:1 0.5:1,,bond,,";
    let expected = [
        "1:8: unknown column \"lot_sise\"; did you mean lot?",
        "2:3: reference: 10.005 is not a multiple of the tick 0.01 (INS-3)",
        "2:5: isin: US0378331006 has a wrong check digit: the rest of it calls for 5",
        "3:1: symbol: \"a\" is a duplicate of line 2",
        "3:2: security_id: \"1\" is a duplicate of line 2",
        "3:3: reference: is empty",
        "3:6: kind: \"bnod\" is unknown; did you mean bond?",
        "5:1: symbol: \"C D\" must be 1 to 16 Latin letters or digits",
        "5:2: security_id: \"0\" is not a whole number from 1",
        "5:3: reference: \"-1\" cannot be negative",
        "5:7: balancing: is not offered in this profile",
        "6: principal: a bond needs the principal of one lot (BND-1)",
        "6:4: tick: the limit 0.5 must be",
    ];
    assert_faults(FILE, text, &expected);
}

#[test]
fn names_are_checked_against_the_other_files() {
    let text = b"symbol,security_id,reference,segment,market_makers,partition\nA,1,1,mian,ALPHE,1";
    let members = b"member,kind,id,password_hash\nALPHA,,,";
    let faults = read(&[("venue.toml", b""), (FILE, text), ("members.csv", members)]).unwrap_err();
    let expected = [
        "instruments.csv:2:4: segment: \"mian\" is not in venue.toml; did you mean main?",
        "instruments.csv:2:5: market_makers: ALPHE is no member; did you mean ALPHA?",
        "instruments.csv:2:6: partition: \"1\" is not a whole number from 0 to 0",
    ];
    assert_eq!(faults, expected);
    let (_, notes) = read(&[(FILE, text)]).unwrap();
    assert_eq!(notes.iter().filter(|note| note.ends_with("is not checked")).count(), 2);
}

#[test]
fn a_file_without_the_needed_parts_is_refused() {
    assert_faults(FILE, "", &[" has no header line"]);
    assert_faults(FILE, "A,1,10\n", &[" has no header line"]);
    assert_faults(FILE, "symbol,security_id,reference\n", &[" has no rows"]);
    assert_faults(FILE, "symbol,security_id\nA,1", &["1: the column reference is missing"]);
    let twice = "symbol,security_id,reference,Ticker\nA,1,1,B";
    assert_faults(FILE, twice, &["1:4: \"Ticker\" repeats column 1"]);
}
