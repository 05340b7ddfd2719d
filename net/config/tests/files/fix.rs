//! `[fix]`, and the FIX sessions of `members.csv`.

use uncross_config::FixRole;

use crate::{HASH, assert_faults, good, read};

fn members(second: &str) -> String {
    format!("member,kind,id,password_hash\nA,FIX,1,{HASH}\nA,{second},{HASH}\n")
}

#[test]
fn sessions_of_all_kinds_share_their_numbers() {
    let sessions = good("members.csv", members("Drop Copy,2")).members.remove(0).sessions;
    let roles: Vec<_> = sessions.iter().map(|session| session.fix).collect();
    assert_eq!(roles, [Some(FixRole::Trading), Some(FixRole::DropCopy)]);
    assert_faults("members.csv", members("session,1"), &["3:3: id: \"1\" is a duplicate"]);
}

#[test]
fn fix_listens_on_loopback_until_it_is_told_otherwise() {
    let address = |venue: &str| {
        let files =
            [("venue.toml", venue.as_bytes()), ("members.csv", &members("user,1").into_bytes())];
        read(&files).map(|(config, _)| config.fix_address().unwrap().to_string())
    };
    assert_eq!(address("[eti]\nlisten = '0.0.0.0:700'").unwrap(), "127.0.0.1:701");
    assert_eq!(address("[eti]\nlisten = 0").unwrap(), "127.0.0.1:0");
    assert_eq!(address("[fix]\nlisten = '10.0.0.1:9878'").unwrap(), "10.0.0.1:9878");
    assert!(address("[fix]\nlisten = 19042").unwrap_err()[0].contains("cannot both listen"));
    assert!(address("[fix]\ncomp_id = 'A=B'").unwrap_err()[0].contains("2:11: comp_id"));
    assert_eq!(good("venue.toml", "").fix_address(), None);
    assert!(good("venue.toml", "[fix]\nlisten = 9878").fix_address().is_some());
}
