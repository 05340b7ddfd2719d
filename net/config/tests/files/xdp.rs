//! `[xdp]`, and the transport that it is for.

use uncross_config::{Config, Transport, XdpMode};

use crate::{assert_faults, good};

#[test]
fn its_settings_are_read_and_written_back() {
    let text = "transport = 'AF_XDP'\n[eti]\nlisten = '10.0.0.1:700'\n[xdp]\ninterface = 'eth1'\n\
                queues = [3, 1]\nmode = 'Zero Copy'\nnamespace = '/run/netns/orders'";
    let mut config = good("venue.toml", text);
    let xdp = config.xdp.clone();
    assert_eq!((config.transport, xdp.mode), (Some(Transport::AfXdp), Some(XdpMode::ZeroCopy)));
    assert_eq!((xdp.interface.as_deref(), &xdp.queues[..]), (Some("eth1"), &[3, 1][..]));
    assert_eq!(xdp.namespace, Some("/run/netns/orders".into()));

    let (folder, price) = (tempfile::tempdir().unwrap(), uncross_core::Price::whole(1));
    config.add_instrument("A", "main", uncross_core::TickTable::fixed(price).unwrap(), price);
    config.add_login("A", "A").unwrap();
    config.write(folder.path()).unwrap();
    assert_eq!(Config::load(folder.path()).unwrap().xdp, xdp);
    let automatic = "[xdp]\ninterface = 'auto'\nqueues = []\nmode = 'auto'";
    assert_eq!(good("venue.toml", automatic).xdp, Config::default().xdp);
}

#[test]
fn its_faults_are_named() {
    let text = "transport = 'af-xdp'\n[xdp]\ninterface = 'eth 1'\nqueues = [1, 1, -1]\n\
                mode = 'fast'\nnamespace = 'orders'";
    let faults = [
        "1:13: transport: af-xdp needs `listen` under [eti] to be a network card's IPv4 address",
        "3:13: interface: \"eth 1\" is not an interface's name",
        "4:14: queues: 1 is a duplicate",
        "4:17: queues:",
        "5:8: mode:",
        "6:13: namespace: \"orders\" is not a whole path",
    ];
    assert_faults("venue.toml", text, &faults);
}
