//! Seeded streams that are cut, joined and corrupted.

use fastrand::Rng;
use uncross_core::Profile;
use uncross_fix::{Frame, MESSAGE_BYTES_MAX};

use crate::peer::{START_NS, framed, messages};
use crate::rig::{DICTIONARY, Rig, TRADER, buy, cancel, replace};
use crate::session::{logged_on, order};

fn stream(count: u32) -> Vec<u8> {
    let one =
        |number: u32| framed(["TW44", "ISLD"], number, START_NS, &order("", &number.to_string()));
    (2..2 + count).flat_map(one).collect()
}

fn pieces<'a>(mut bytes: &'a [u8], random: &'a mut Rng) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let most = bytes.len().min(1 << random.u32(..10));
        bytes.split_off(..random.usize(1..=most.max(1)))
    })
}

#[test]
fn a_stream_means_the_same_however_it_is_cut() {
    let (bytes, mut whole) = (stream(20), logged_on(&DICTIONARY));
    whole.feed(0, &bytes);
    assert_eq!(whole.delivered.len(), 20);
    for seed in 0..30 {
        let mut echo = logged_on(&DICTIONARY);
        pieces(&bytes, &mut Rng::with_seed(seed)).for_each(|piece| echo.feed(0, piece));
        assert_eq!(echo.acceptor.output(0), whole.acceptor.output(0), "seed {seed}");
    }
}

#[test]
fn a_corrupted_stream_gives_orders_in_turn_or_not_at_all() {
    let (sound, mut delivered) = (stream(12), 0);
    for seed in 0..400 {
        let (mut bytes, mut random) = (sound.clone(), Rng::with_seed(seed));
        let at = random.usize(..bytes.len());
        let end = bytes.len().min(at + random.usize(1..300));
        match random.u8(..5) {
            0 => bytes[at] ^= random.u8(1..),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, sound[at..end].to_vec())),
            3 => drop(bytes.splice(at..at, (0..random.usize(..20_000)).map(|_| random.u8(..)))),
            _ => drop(bytes.splice(at..at, b"8=FIX.4.4\x019=8000\x01".repeat(random.usize(..900)))),
        }
        let mut echo = logged_on(&DICTIONARY);
        for piece in pieces(&bytes, &mut random) {
            echo.feed(0, piece);
            assert!(echo.closed[0] || echo.inboxes[0].len() < MESSAGE_BYTES_MAX, "seed {seed}");
        }
        messages(echo.acceptor.output(0));
        let in_turn = (2..).zip(&echo.delivered).all(|(number, id)| *id == number.to_string());
        assert!(in_turn, "seed {seed}: {:?}", echo.delivered);
        delivered += echo.delivered.len();
    }
    assert!(delivered > 1000);
}

#[test]
fn random_bytes_are_used_up() {
    let mut random = Rng::with_seed(1);
    let words: [&[u8]; 9] = [b"8=FIX", b"\x01", b"9=", b"10=", b"35=", b"0", b"5", b"=", b"\xff"];
    for _ in 0..5000 {
        let bytes: Vec<u8> =
            (0..random.usize(..40)).flat_map(|_| random.choice(words).unwrap()).copied().collect();
        match Frame::first(&bytes) {
            Frame::Garbled(used) | Frame::Message(used, _) => {
                assert!((1..=bytes.len()).contains(&used))
            }
            Frame::Incomplete | Frame::TooLong => {
                assert!(bytes.len() < 5 || bytes.starts_with(b"8=FIX"))
            }
        }
    }
}

/// The frames are sound, so that the faults reach the dictionary and the application.
#[test]
fn requests_with_odd_fields_get_valid_answers() {
    let requests = [
        buy("ID", 5, 99) + "|453=1|448=1|447=D|452=3|111=2|59=6|432=20270118",
        "35=D|11=ID|48=1|22=8|54=2|60=<NOW>|38=9|40=P|18=a|211=5|836=1".to_owned(),
        replace("ID", "OLD", 7, 100),
        cancel("ID", "OLD"),
        "35=H|11=OLD|37=1000|55=TEST|54=1".to_owned(),
        "35=q|11=ID|530=1|55=TEST|60=<NOW>".to_owned(),
        "35=S|117=ID|55=TEST|132=99|133=101|134=10|135=20".to_owned(),
        "35=Z|117=ID|298=1|295=1|55=TEST".to_owned(),
        "35=V|262=ID|263=1|264=0|265=1|267=2|269=0|269=2|146=1|55=TEST".to_owned(),
        "35=x|320=ID|559=0|55=TEST".to_owned(),
        "35=2|7=2|16=5".to_owned(),
    ];
    let nines = "9".repeat(50);
    let values = [
        "",
        "0",
        "-1",
        "1",
        "2",
        "Y",
        ".",
        "é",
        "\n",
        "92233720368",
        "18446744073709551615",
        &nines,
    ];
    let fields: Vec<_> = requests.iter().flat_map(|it| it.split('|').skip(1)).collect();
    let mut accepted = 0;
    for seed in 0..20 {
        let (mut rig, mut random) = (Rig::new(Profile::Xetra13), Rng::with_seed(seed));
        for id in 1..150 {
            let mut parts: Vec<_> =
                random.choice(&requests).unwrap().split('|').map(str::to_owned).collect();
            let at = random.usize(1..parts.len());
            match random.u8(..4) {
                0 => drop(parts.remove(at)),
                1 => parts.insert(at, random.choice(&fields).unwrap().to_string()),
                2 => {
                    parts[at] = format!(
                        "{}={}",
                        parts[at].split('=').next().unwrap(),
                        random.choice(values).unwrap()
                    )
                }
                _ => {}
            }
            let text = parts.join("|").replace("OLD", &random.u32(..id).to_string());
            let answers = rig.ask(TRADER, &text.replace("ID", &id.to_string()));
            accepted += answers.iter().filter(|answer| answer.get(150) == Some("0")).count();
        }
        expect_alive(&mut rig);
    }
    assert!(accepted > 50, "{accepted}");
}

fn expect_alive(rig: &mut Rig) {
    crate::peer::expect(&rig.ask(TRADER, "35=1|112=alive"), &["35=0|112=alive"]);
    assert!(!rig.gateway.is_waiting());
}
