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
