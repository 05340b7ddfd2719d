//! `members.csv`

use crate::{HASH, assert_faults, good, read};

const FILE: &str = "members.csv";

#[test]
fn a_member_s_rows_are_gathered_and_a_hash_needs_no_quotes() {
    let text = format!(
        "member,name,kind,id,password_hash,exchange,approves_otc\n\
        alpha,Alpha,session,1,\"{HASH}\",,yes\n\
        BSE,,,,,yes,\n\
        ALPHA,,User,1,{HASH},,\n\
        ALPHA,Alpha,session,2,{HASH},no,yes"
    );
    let [alpha, bse] = good(FILE, text).members.try_into().unwrap();
    assert_eq!((alpha.firm.code.as_str(), alpha.name.as_str()), ("ALPHA", "Alpha"));
    assert_eq!(alpha.sessions.iter().map(|session| session.id).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(
        [alpha.firm.exchange, alpha.firm.approves_otc, bse.firm.exchange],
        [false, true, true]
    );
    let hash = &alpha.users[0].password_hash;
    assert!(hash.verify(b"secret") && !hash.verify(b"Secret"));
}

#[test]
fn every_fault_is_named_with_its_line_and_column() {
    let costly = HASH.replace("m=19456,", "m=4000000,");
    let text = format!(
        "member;name;kind;id;password_hash\n\
        A;One;session;1;{HASH}\n\
        A;Two;sesion;2;{HASH}\n\
        B;;session;1;{costly}\n\
        TOOLONG;;user;;{HASH}"
    );
    let expected = [
        "3:2: name: \"Two\" differs from this member's on line 2",
        "3:3: kind: \"sesion\" is unknown; did you mean session?",
        "4:4: id: \"1\" is a duplicate of line 2",
        "4:5: password_hash: this hash asks for over 256 MiB",
        "5:1: member: \"TOOLONG\" must be 1 to 5",
        "5:4: id: is empty",
    ];
    assert_faults(FILE, text, &expected);
}

#[test]
fn a_password_in_place_of_its_hash_is_refused_and_not_repeated() {
    let faults = read(&[(FILE, b"member,kind,id,password_hash\nA,user,1,hunter2")]).unwrap_err();
    let expected =
        "members.csv:2:4: password_hash: this is no Argon2 hash; `uncross password` makes one";
    assert_eq!(faults, [expected]);
}

const LIMITS: &str = "member;kind;id;password_hash;order_quantity_max;order_value_max;\
    open_orders_max;message_rate_max;addresses";

#[test]
fn limits_are_read_and_written_back() {
    let text = format!(
        "{LIMITS}\nA;session;1;{HASH};5 000;250000,50;;off;192.0.2.0/24, 2001:db8::1\n\
        A;user;1;{HASH};5000;;40;;\nB;;;;;;;150;any"
    );
    let config = good(FILE, text);
    let [a, b] = &config.members[..] else { panic!("{config:?}") };
    let limits = a.firm.limits;
    assert_eq!((limits.quantity, limits.open_orders), (Some(5000), Some(40)));
    assert_eq!(limits.value.unwrap().to_string(), "250000.5");
    assert_eq!(format!("{:?}", a.addresses), "[192.0.2.0/24, 2001:db8::1/128]");
    assert_eq!([a.message_rate_max, b.message_rate_max], [None, Some(150)]);
    assert_eq!((b.firm.limits, b.addresses.len()), (Default::default(), 0));

    let (mut config, folder) = (config.clone(), tempfile::tempdir().unwrap());
    let (price, segment) = (uncross_core::Price::whole(1), uncross_config::Segment::MAIN);
    config.add_instrument("ONE", segment, uncross_core::TickTable::fixed(price).unwrap(), price);
    config.write(folder.path()).unwrap();
    assert_eq!(uncross_config::Config::load(folder.path()).unwrap(), config);
}

#[test]
fn a_faulty_or_doubtful_limit_is_named() {
    let text = format!(
        "{LIMITS}\nA;;;;0;0;-1;fast;192.0.2.7/24\nB;;;;9;;;;010.0.0.1\nB;;;;8;;;;::ffff:192.0.2.1"
    );
    let expected = [
        "2:5: order_quantity_max: \"0\" is not a whole number from 1",
        "2:6: order_value_max: must be above zero",
        "2:7: open_orders_max: \"-1\" cannot be negative",
        "2:8: message_rate_max: \"fast\" is not a number",
        "2:9: addresses: \"192.0.2.7/24\" could be 192.0.2.7 or 192.0.2.0/24",
        "3:9: addresses: \"010.0.0.1\" is no address",
        "4:5: order_quantity_max: \"8\" differs from this member's on line 3",
        "4:9: addresses: \"::ffff:192.0.2.1\" is an IPv4 address",
    ];
    assert_faults(FILE, text, &expected);
}
