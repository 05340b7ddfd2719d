//! What is drawn at random stays within its bounds, varies, and follows the seed.

use std::collections::BTreeSet;

use serde_json::Value;
use uncross_script::{Format, Report, Scenario};

/// One field of each event with this name.
fn fields(scenario: &str, event: &str, field: &str) -> Vec<Value> {
    let (mut out, mut format) = (Vec::new(), Format::default());
    format.json = true;
    let mut report = Report::new(&mut out, format);
    assert_eq!(report.add("test", Scenario::read(scenario.as_bytes())).unwrap().failures, []);
    report.finish().unwrap();
    let report: Value = serde_json::from_slice(&out).unwrap();
    let events = report["scenarios"][0]["events"].as_array().unwrap().iter();
    events.filter(|each| each["event"] == event).map(|each| each[field].clone()).collect()
}

/// ICE-10
#[test]
fn random_peaks_are_whole_lots_between_their_bounds() {
    let peaks = |seed| {
        let scenario = format!(
            "instrument profile=beam tick=1 reference=100 lot=10 seed={seed}
             phase continuous
             sell I1 1000 100 peak=100 peak-range=50..80
             buy B1 1000 100"
        );
        let trades = fields(&scenario, "trade", "qty");
        trades.iter().map(|quantity| quantity.as_u64().unwrap()).collect::<Vec<_>>()
    };
    let mut drawn = BTreeSet::new();
    for seed in 0..10 {
        let peaks = peaks(seed);
        assert_eq!((peaks[0], peaks.iter().sum()), (100, 1000));
        // The last peak is whatever was left.
        drawn.extend(peaks[1..peaks.len() - 1].iter().copied());
    }
    assert_eq!(drawn, BTreeSet::from([50, 60, 70, 80]));
    assert_eq!(peaks(1), peaks(1));
    assert_ne!(peaks(1), peaks(2));
}

/// PHS-6
#[test]
fn an_interruption_ends_within_30_seconds_after_its_2_minutes() {
    let end = |seed| {
        let scenario = format!(
            "instrument profile=bse-main tick=1 reference=100 dynamic=2% seed={seed}
             phase continuous
             buy B1 10 103
             sell S1 10 103
             at 00:03"
        );
        fields(&scenario, "auction", "at")[0].as_str().unwrap().to_owned()
    };
    let ends: BTreeSet<_> = (0..20).map(end).collect();
    assert!(ends.len() > 15, "{ends:?}");
    let bounds = "2026-01-05T00:02:00"..="2026-01-05T00:02:30";
    assert!(ends.iter().all(|end| bounds.contains(&end.as_str())), "{ends:?}");
    assert_eq!(end(1), end(1));
}
