//! `[feed]`

use std::net::Ipv4Addr;
use std::time::Duration;

use uncross_config::Config;

use crate::{assert_faults, good};

const FILE: &str = "venue.toml";

#[test]
fn the_feed_stays_on_this_host_and_takes_a_free_port_when_eti_does() {
    let config = good(FILE, "");
    let to = config.feed_addresses().unwrap();
    assert_eq!((to.interface, config.feed.ttl, to.port), (Ipv4Addr::LOCALHOST, 0, 59001));
    let port = |text| good(FILE, text).feed_addresses().map(|to| to.port);
    assert_eq!(port("eti.listen = 0"), Some(0));
    assert_eq!(port("eti.listen = 0\nfeed.port = 7000"), Some(7000));
    assert_eq!(port("feed.enabled = false"), None);
}

#[test]
fn every_setting_arrives_and_is_written_back() {
    let text = r#"[feed]
        single_orders = "no"
        interface = "192.0.2.1"
        ttl = 3
        port = 7000
        incremental = ["239.1.1.1", "239.1.1.2"]
        snapshot = ["239.1.1.3", "239.1.1.4"]
        heartbeat = "2s"
        snapshot_pause = "500ms""#;
    let mut config = Config::default();
    let (feed, group) = (&mut config.feed, |last| Ipv4Addr::new(239, 1, 1, last));
    (feed.interface, feed.ttl, feed.port) = (Ipv4Addr::new(192, 0, 2, 1), 3, Some(7000));
    (feed.incremental, feed.snapshot) = ([1, 2].map(group), [3, 4].map(group));
    feed.settings.single_orders = false;
    feed.settings.heartbeat = Duration::from_secs(2);
    feed.settings.snapshot_pause = Duration::from_millis(500);
    assert_eq!(good(FILE, text), config);

    let folder = tempfile::tempdir().unwrap();
    uncross_config::write_example(&folder.path().join("a"), config.profile, 1).unwrap();
    let mut example = Config::load(&folder.path().join("a")).unwrap();
    assert_eq!(example.feed, Config::default().feed);
    example.feed = config.feed;
    example.write(&folder.path().join("b")).unwrap();
    assert_eq!(Config::load(&folder.path().join("b")).unwrap().feed, config.feed);
}

#[test]
fn each_fault_has_its_place() {
    let text = "[feed]\ninterface = \"0.0.0.0\"\nincremental = [\"10.0.0.1\", \"239.1.1.2\"]\n\
        snapshot = [\"239.1.1.3\"]\nheartbeat = \"0s\"\nttl = 256";
    assert_faults(FILE, text, &["2:13", "3:16", "4:12", "5:13", "6:7"]);
    assert_faults(FILE, "[feed]\nincremental = [\"239.195.0.3\", \"239.1.1.2\"]", &["2:15"]);
}
