//! The client against a scripted peer, for what a sound venue never does.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use uncross_client::{Client, Error, Logon, Quote, Security};
use uncross_core::{Condition, Price, Side, Terms, Validity};
use uncross_eti::wire::*;
use zerocopy::IntoBytes;

const PATIENCE: Duration = Duration::from_secs(60);

fn logon() -> Logon {
    let mut logon = Logon::new(1, "session-secret", 2, "user-secret");
    logon.timeout = PATIENCE;
    logon
}

fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

fn receive<M: Message>(peer: &mut TcpStream) -> M {
    let mut message = M::EMPTY;
    peer.read_exact(message.as_mut_bytes()).unwrap();
    *M::read(message.as_bytes()).unwrap().0
}

fn admit(listener: TcpListener, heartbeat_ms: u32) -> JoinHandle<TcpStream> {
    thread::spawn(move || {
        let (mut peer, _) = listener.accept().unwrap();
        peer.set_read_timeout(Some(PATIENCE)).unwrap();
        assert_eq!(receive::<LogonRequest>(&mut peer).password.get(), b"session-secret");
        let mut out = Vec::new();
        LogonResponse { heart_bt_int: heartbeat_ms.into(), ..Layout::EMPTY }.write(&mut out);
        let trad_ses_event = values::trad_ses_event::END_OF_RESTATEMENT.into();
        TradingSessionStatusBroadcast { trad_ses_event, ..Layout::EMPTY }.write(&mut out);
        UserLoginResponse::EMPTY.write(&mut out);
        // The user's logon must have come before its response is read.
        let (first, second) = out.split_at(out.len() - size_of::<UserLoginResponse>());
        peer.write_all(first).unwrap();
        let mut template = [0; 6];
        while peer.peek(&mut template).unwrap() == 6
            && template[4..] == Heartbeat::TEMPLATE.to_le_bytes()
        {
            receive::<Heartbeat>(&mut peer);
        }
        assert_eq!(receive::<UserLoginRequest>(&mut peer).password.get(), b"user-secret");
        peer.write_all(second).unwrap();
        peer
    })
}

fn connected(heartbeat_ms: u32) -> (Client, TcpStream) {
    let (listener, address) = listen();
    let peer = admit(listener, heartbeat_ms);
    (Client::connect(address, &logon()).unwrap(), peer.join().unwrap())
}

fn order() -> Terms {
    Terms::new(10, Some(Price::whole(5)))
}

#[test]
fn a_peer_that_says_nothing_times_out() {
    let (_listener, address) = listen();
    let mut logon = logon();
    logon.timeout = Duration::from_millis(200);
    assert!(matches!(Client::connect(address, &logon), Err(Error::TimedOut(_))));
    assert!(!format!("{logon:?}").contains("secret"));
}

#[test]
fn an_idle_client_sends_heartbeats() {
    let (mut client, mut peer) = connected(20);
    assert_eq!(client.wait(Duration::from_millis(50)).unwrap(), None);
    assert_eq!(receive::<Heartbeat>(&mut peer).body_len.get(), Some(16));
}

#[test]
fn the_reason_for_a_logout_stays_and_has_no_control_characters() {
    let (mut client, mut peer) = connected(60_000);
    let (text, mut out) = (b"good\x1b[2Jbye", Vec::new());
    let var_text_len = (text.len() as u16).into();
    ForcedLogoutNotification { var_text_len, ..Layout::EMPTY }.write_with(text, &mut out);
    peer.write_all(&out).unwrap();
    drop(peer);
    for _ in 0..2 {
        let error = client.wait(PATIENCE).unwrap_err();
        assert_eq!(error.to_string(), "the venue ended the session: good [2Jbye");
    }
}

#[test]
fn what_is_not_eti_is_an_error() {
    let no_fills = OrderExecResponse { no_fills: 3.into(), ..Layout::EMPTY };
    for bytes in [b"HTTP/1.1 400 Bad Request", no_fills.as_bytes(), Reject::EMPTY.as_bytes()] {
        let (mut client, mut peer) = connected(60_000);
        peer.write_all(bytes).unwrap();
        assert!(matches!(client.wait(PATIENCE), Err(Error::Malformed(_))));
    }
}

#[test]
fn a_peer_that_does_not_read_fills_the_queue_and_never_blocks() {
    let (mut client, _peer) = connected(60_000);
    let error = (0..1_000_000).find_map(|id| {
        if id % 1000 == 0 {
            assert_eq!(client.poll().unwrap(), None);
        }
        client.enter(Security::new(1, 1), None, Side::Buy, &order()).err()
    });
    assert!(matches!(error, Some(Error::Full)));
    assert!((16 << 20..17 << 20).contains(&client.unsent_bytes()));
}

#[test]
fn what_eti_cannot_carry_is_refused_and_takes_no_number() {
    let (mut client, mut peer) = connected(60_000);
    let security = Security::new(1, 1);
    let changes: [(fn(&mut Terms), _); 2] = [
        (|it| (it.condition, it.validity) = (Some(Condition::Ioc), Validity::Gtc), "this validity"),
        (|it| it.quantity = u64::MAX, "a quantity this large"),
    ];
    for (change, text) in changes {
        let mut terms = order();
        change(&mut terms);
        let error = client.enter(security, Some(1), Side::Buy, &terms).unwrap_err();
        assert!(error.to_string().contains(text), "{error}");
    }
    assert!(client.enter(security, Some(u64::MAX), Side::Buy, &order()).is_err());
    assert!(client.enter(Security::new(u64::MAX, 1), None, Side::Buy, &order()).is_err());
    assert!(client.quote(1, &[]).is_err());
    assert!(client.quote(1, &[security, Security::new(2, 2)].map(Quote::withdrawn)).is_err());

    assert_eq!(client.enter(security, Some(1), Side::Buy, &order()).unwrap(), 3);
    client.flush().unwrap();
    let request = receive::<NewOrderSingleShortRequest>(&mut peer);
    assert_eq!(
        (request.header.msg_seq_num.get(), request.order_qty.get()),
        (Some(3), Some(100_000))
    );
}
