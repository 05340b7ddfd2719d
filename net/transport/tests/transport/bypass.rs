//! What is AF_XDP's alone. All traffic stays in namespaces that the tests make.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use uncross_transport::Side::{Members, Venue};
use uncross_transport::{
    Limits, Multicast, Notice, PrivateLink, Shortage, Side, Tcp, Transport, XdpHook, XdpMode,
    XdpSettings, xdp_support,
};

use crate::pattern;
use crate::rig::{PATIENCE, Rig, settings};

pub(crate) const LIMITS: Limits = Limits { connections_max: 64, inbox_bytes: 64 };

/// With this thread on the members' side.
fn link() -> PrivateLink {
    let link = PrivateLink::new().unwrap();
    link.enter(Members).unwrap();
    link
}

fn run(link: &PrivateLink, side: Side, line: &str) -> String {
    let (program, arguments) = line.split_once(' ').unwrap();
    let output = link.visit(side, || Command::new(program).args(arguments.split(' ')).output());
    let output = output.unwrap().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn has_program(link: &PrivateLink) -> bool {
    run(link, Venue, "ip link show venue0").contains("xdp")
}

fn serve_one(rig: &mut Rig) {
    let (mut client, id) = rig.connect();
    rig.assert_serves(&mut client, id);
}

fn open(address: impl Into<SocketAddr>, settings: &XdpSettings) -> Result<Rig, String> {
    Tcp::bypass(address.into(), settings, LIMITS).map(Rig::of).map_err(|error| error.to_string())
}

#[test]
#[ignore = "needs root"]
fn veth_has_copy_mode_in_its_driver_and_says_so() {
    let link = link();
    let support = xdp_support(Members.interface()).unwrap();
    assert_eq!((support.driver, support.zero_copy, support.queues), (true, false, 1));
    let status = Rig::bypass(&link, LIMITS).server.xdp().unwrap().clone();
    assert_eq!(status.to_string(), "copy mode on venue0, queue 0, driver XDP");

    let mut settings = settings(&link);
    settings.mode = Some(XdpMode::ZeroCopy);
    let error = open((Venue.address(), 0), &settings).err().unwrap();
    assert!(error.starts_with("cannot bind to queue 0 of venue0 in zero-copy mode"), "{error}");
    assert!(!has_program(&link));
}

#[test]
#[ignore = "needs root and ip"]
fn a_driver_with_no_xdp_is_served_by_the_kernels() {
    let link = link();
    run(&link, Venue, "ip link add bridge0 up type bridge");
    run(&link, Venue, "ip address flush venue0");
    run(&link, Venue, "ip link set venue0 master bridge0");
    run(&link, Venue, "ip address add 198.18.0.1/24 dev bridge0");
    let mut rig = Rig::bypass(&link, LIMITS);
    assert_eq!(rig.server.xdp().unwrap().hook, XdpHook::Generic);
    serve_one(&mut rig);
}

/// The server is never polled, so the kernel does all of this, ARP included.
#[test]
#[ignore = "needs root and ip"]
fn all_other_traffic_reaches_the_kernel() {
    let link = link();
    let rig = Rig::bypass(&link, LIMITS);
    run(&link, Venue, "ip address add 198.18.0.9/24 dev venue0");
    let other_port = SocketAddr::new(rig.address.ip(), 0);
    let other_address = SocketAddr::from(([198, 18, 0, 9], rig.address.port()));
    for address in [other_port, other_address] {
        let listener = link.visit(Venue, || TcpListener::bind(address)).unwrap().unwrap();
        let mut client =
            TcpStream::connect_timeout(&listener.local_addr().unwrap(), PATIENCE).unwrap();
        client.write_all(b"!").unwrap();
        assert_eq!(listener.accept().unwrap().0.read(&mut [0; 2]).unwrap(), 1);
    }

    // UDP for the very port, in three fragments.
    let listener = link.visit(Venue, || UdpSocket::bind(rig.address)).unwrap().unwrap();
    listener.set_read_timeout(Some(PATIENCE)).unwrap();
    UdpSocket::bind((Members.address(), 0)).unwrap().send_to(&pattern(4000), rig.address).unwrap();
    assert_eq!(listener.recv(&mut [0; 5000]).unwrap(), 4000);

    let mut ping = Socket::new(Domain::IPV4, Type::RAW, Some(socket2::Protocol::ICMPV4)).unwrap();
    ping.set_read_timeout(Some(PATIENCE)).unwrap();
    ping.send_to(&[8, 0, 0xf7, 0xff, 0, 0, 0, 0], &other_port.into()).unwrap();
    let mut reply = [1; 28];
    ping.read_exact(&mut reply).unwrap();
    assert_eq!(reply[20..22], [0, 0]);
}

#[test]
#[ignore = "needs root"]
fn a_peer_that_sends_ip_options_is_served() {
    let link = link();
    let mut rig = Rig::bypass(&link, LIMITS);
    for bytes in (4..=40).step_by(4) {
        let client = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None).unwrap();
        let (raw, padding) = (client.as_raw_fd(), [libc::IPOPT_NOP; 40]);
        let padding = padding.as_ptr().cast();
        // SAFETY: the options are at least that long, and outlive the call.
        let set =
            unsafe { libc::setsockopt(raw, libc::IPPROTO_IP, libc::IP_OPTIONS, padding, bytes) };
        assert_eq!(set, 0);
        let _in_progress = client.connect(&rig.address.into());
        let id = rig.opened();
        rig.assert_serves(&mut client.into(), id);
    }
}

/// The venue's kernel has no route to this peer. Then the router's hardware address changes.
#[test]
#[ignore = "needs root and ip"]
fn answers_go_back_through_the_router_that_the_peer_came_by() {
    let link = link();
    let mut rig = Rig::bypass(&link, LIMITS);
    run(&link, Members, "ip address add 198.19.0.7/32 dev lo");
    run(&link, Members, "ip route add 198.18.0.1 dev members0 src 198.19.0.7");
    let known =
        "ip neighbour replace 198.18.0.1 lladdr 02:00:00:00:00:01 dev members0 nud permanent";
    run(&link, Members, known);
    let (mut client, id) = rig.connect();
    assert_eq!(rig.server.peer(id).unwrap().ip(), Ipv4Addr::new(198, 19, 0, 7));
    rig.assert_serves(&mut client, id);

    run(&link, Members, "ip link set members0 address 02:00:00:00:00:99");
    run(&link, Members, known);
    rig.assert_serves(&mut client, id);
}

#[test]
#[ignore = "needs root, ip and ethtool"]
fn every_receive_queue_is_served_and_one_that_is_left_out_refuses() {
    let link = link();
    let (queues, members) = ("numrxqueues 4 numtxqueues 4", link.namespace(Members));
    let peer = format!("peer name members1 {queues} netns {}", members.display());
    run(&link, Venue, &format!("ip link add venue1 up {queues} type veth {peer}"));
    run(&link, Venue, "ip address add 198.18.1.1/24 dev venue1");
    run(&link, Members, "ip address add 198.18.1.2/24 dev members1");
    run(&link, Members, "ethtool -K members1 tx off");
    run(&link, Members, "ip link set members1 up");
    let (address, mut settings) = (([198, 18, 1, 1], 0), settings(&link));
    let mut rig = open(address, &settings).unwrap();
    assert_eq!(rig.server.xdp().unwrap().queues, [0, 1, 2, 3]);
    // Each connection's hash picks its queue.
    (0..60).for_each(|_| serve_one(&mut rig));
    drop(rig);

    settings.queues = vec![2];
    let mut rig = open(address, &settings).unwrap();
    let clients = Vec::from_iter((0..200).map(|_| rig.dial()));
    rig.opened();
    let refused = |it: &TcpStream| it.take_error().unwrap().map(|error| error.kind());
    rig.until(|_| clients.iter().any(|it| refused(it) == Some(ErrorKind::ConnectionRefused)));
}

#[test]
#[ignore = "needs root"]
fn nine_hundred_that_connect_at_once_are_all_accepted() {
    let link = link();
    let mut rig = Rig::bypass(&link, Limits { connections_max: 901, ..LIMITS });
    // So that they need not queue for ARP.
    serve_one(&mut rig);
    let _clients = Vec::from_iter((0..900).map(|_| rig.dial()));
    rig.until(|rig| rig.server.open_connections() == 901);
}

#[test]
#[ignore = "needs root and ethtool"]
fn a_peer_that_leaves_its_checksums_undone_is_explained() {
    let link = link();
    run(&link, Members, "ethtool -K members0 tx on");
    let mut rig = Rig::bypass(&link, LIMITS);
    let _client = rig.dial();
    rig.until(|rig| rig.notices.contains(&Notice::Refusing(Shortage::Checksum)));
    assert_eq!(rig.server.open_connections(), 0);
}

#[test]
#[ignore = "needs root"]
fn datagrams_that_must_stay_on_this_host_go_through_the_kernel() {
    let link = link();
    let mut rig = Rig::bypass(&link, LIMITS);
    let group = Ipv4Addr::new(239, 195, 7, 1);
    let listener = UdpSocket::bind((group, 0)).unwrap();
    listener.join_multicast_v4(&group, &Ipv4Addr::LOCALHOST).unwrap();
    listener.set_read_timeout(Some(PATIENCE)).unwrap();
    let (interface, port) = (Ipv4Addr::LOCALHOST, listener.local_addr().unwrap().port());
    rig.server.open_multicast(&Multicast { interface, groups: vec![group], port, ttl: 0 }).unwrap();
    assert!(!rig.server.xdp().unwrap().multicast);
    rig.server.send_datagram(std::net::SocketAddrV4::new(group, port), b"local");
    rig.round();
    assert_eq!(listener.recv(&mut [0; 9]).unwrap(), 5);
}

#[test]
#[ignore = "needs root"]
fn the_lossy_link_loses_packets_both_ways() {
    let link = link();
    let mut rig = Rig::bypass(&link, LIMITS);
    let (groups, members) = rig.join();
    let venue = link.visit(Venue, || UdpSocket::bind(rig.address)).unwrap().unwrap();
    serve_one(&mut rig);
    let _loss = link.lose_one_in(2).unwrap();
    for _ in 0..100 {
        rig.server.send_datagram(groups[0], &[0; 20]);
        members.send_to(&[0; 20], rig.address).unwrap();
    }
    rig.round();
    for listener in [members, venue] {
        listener.peek(&mut [0]).unwrap();
        listener.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
        let heard = std::iter::from_fn(|| listener.recv(&mut [0]).ok()).count();
        assert!((1..90).contains(&heard), "{heard}");
    }
}

#[test]
#[ignore = "needs root and ip"]
fn the_program_and_the_port_are_held_until_the_end_and_no_longer() {
    let link = link();
    let rig = Rig::bypass(&link, LIMITS);
    let (address, bind) = (rig.address, |address| link.visit(Venue, || TcpListener::bind(address)));
    assert!(has_program(&link));
    assert_eq!(bind(address).unwrap().unwrap_err().kind(), ErrorKind::AddrInUse);
    let second = open((Venue.address(), 0), &settings(&link));
    assert_eq!(second.err().unwrap(), "venue0 has another XDP program already");

    drop(rig);
    serve_one(&mut open(address, &settings(&link)).unwrap());
    // A process that another test is starting has a copy of the link for a moment.
    assert!((0..1000).any(|_| !has_program(&link)));
}

#[test]
#[ignore = "needs root and ip"]
fn the_program_is_gone_after_kill_9() {
    const SERVER: &str = "UNCROSS_TEST_SERVER";
    let address = (Venue.address(), 19042);
    if std::env::var_os(SERVER).is_some() {
        let _rig = open(address, &XdpSettings::default()).unwrap();
        eprintln!("serving");
        return drop(std::io::stdin().read_line(&mut String::new()));
    }
    let link = link();
    let mut server = Command::new(std::env::current_exe().unwrap());
    server.args(["--ignored", "--nocapture", "the_program_is_gone_after_kill_9"]).env(SERVER, "");
    server.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut server = link.visit(Venue, || server.spawn()).unwrap().unwrap();
    let said = BufReader::new(server.stderr.take().unwrap()).lines().next();
    assert_eq!(said.unwrap().unwrap(), "serving");
    assert!(has_program(&link));

    server.kill().unwrap();
    server.wait().unwrap();
    assert!(!has_program(&link));
    serve_one(&mut open(address, &settings(&link)).unwrap());
}

#[test]
#[ignore = "needs root and ip"]
fn an_interface_that_is_down_is_waited_for_and_one_that_is_gone_is_a_failure() {
    let link = link();
    let mut rig = Rig::bypass(&link, LIMITS);
    let (mut client, id) = rig.connect();
    run(&link, Venue, "ip link set venue0 down");
    rig.server.outbox(id).push(7);
    rig.round();
    run(&link, Venue, "ip link set venue0 up");
    rig.until(|_| client.read(&mut [0]).is_ok());
    rig.assert_serves(&mut client, id);

    run(&link, Venue, "ip link delete venue0");
    rig.server.outbox(id).push(7);
    assert!(rig.server.flush().unwrap_err().to_string().starts_with("cannot send on venue0"));
}

#[test]
#[ignore = "needs root"]
fn settings_that_cannot_work_are_explained() {
    let link = link();
    let (own, any) = (Venue.address(), Ipv4Addr::UNSPECIFIED);
    let attempt = |address: Ipv4Addr, interface: Option<&str>, queues: &[u32]| {
        let mut settings = settings(&link);
        (settings.interface, settings.queues) = (interface.map(str::to_owned), queues.into());
        open((address, 0), &settings).map(|rig| rig.address.ip())
    };
    for (outcome, expected) in [
        (attempt(Members.address(), None, &[]), "no interface has the address 198.18.0.2"),
        (attempt(any, None, &[]), "0.0.0.0 is every interface: listen on one, or name one"),
        (attempt(own, Some("eth9"), &[]), "there is no interface \"eth9\""),
        (attempt(own, Some("lo"), &[]), "lo has the address 127.0.0.1, not 198.18.0.1"),
        (attempt(any, Some("lo"), &[]), "lo is not an Ethernet interface"),
        (attempt(own, None, &[1]), "venue0 has no receive queue 1: its last is 0"),
        (attempt(own, None, &[0, 0]), "queue 0 is named twice"),
    ] {
        assert_eq!(outcome.unwrap_err(), expected);
    }
    assert_eq!(attempt(any, Some("venue0"), &[0]), Ok(own.into()));
}

#[test]
fn loopback_and_ipv6_are_refused_before_any_privilege_is_asked_for() {
    for address in ["127.0.0.1:0", "[::1]:0"].map(|text| text.parse::<SocketAddr>().unwrap()) {
        let error = open(address, &XdpSettings::default()).err().unwrap();
        let text = "it needs the IPv4 address of a network card to listen on, not";
        assert_eq!(error, format!("{text} {}", address.ip()));
    }
}
