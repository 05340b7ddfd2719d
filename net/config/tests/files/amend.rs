//! Changes to `members.csv` that keep the rest of it.

use std::fs;

use encoding_rs::WINDOWS_1251;
use uncross_config::{Credential, Member, MembersFile, PasswordHash};

use crate::HASH;

fn amended(bytes: &[u8], change: impl FnOnce(&mut Vec<Member>)) -> Result<Vec<u8>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), bytes).unwrap();
    let file = MembersFile::read(file.path()).unwrap();
    let mut members = file.members().to_vec();
    change(&mut members);
    file.amended(&members).map_err(|faults| faults.to_string())
}

fn text(before: &str, change: impl FnOnce(&mut Vec<Member>)) -> String {
    let after = amended(before.replace("HASH", HASH).as_bytes(), change).unwrap();
    String::from_utf8(after).unwrap().replace(HASH, "HASH")
}

fn add(name: &str) -> impl FnOnce(&mut Vec<Member>) {
    let mut member = Member::new("new", name).unwrap();
    member.users.push(Credential::new(9, HASH.parse().unwrap()));
    |members| members.push(member)
}

#[test]
fn a_limit_is_changed_where_it_stands_or_gets_a_column() {
    let before = "Our members\n\nCode, Type,ID,Hash,Open orders max,Note\n\
        a, session,1,HASH,,\"two,\nlines\"\n# between\nB,user,1,\"HASH\",7\nA,User,2,HASH,5,x\n\n# end";
    let after = text(before, |members| {
        members[0].set_limit("open_orders_max", "6").unwrap();
        members[1].set_limit("open_orders_max", "OFF").unwrap();
        members[1].set_limit("order_value_max", "1.125").unwrap();
    });
    assert_eq!(
        after,
        "Our members\n\nCode, Type,ID,Hash,Open orders max,Note,order_value_max\n\
         a, session,1,HASH,,\"two,\nlines\",\n# between\nB,user,1,\"HASH\",,,1.1250\n\
         A,User,2,HASH,6,x,\n\n# end"
    );
}

#[test]
fn a_password_changes_in_its_own_row_alone() {
    let hash = PasswordHash::generate().unwrap().1;
    let before = "member;kind;id;password_hash\nA;user;1;HASH\nA;fix;1;HASH\nA;session;2;HASH";
    let after = text(before, |members| members[0].sessions[0].password_hash = hash.clone());
    assert_eq!(after, before.replace("fix;1;HASH", &format!("fix;1;{hash}")));
}

#[test]
fn a_file_from_excel_keeps_its_encoding_line_ends_and_decimal_commas() {
    let before =
        format!("member;name;kind;id;hash;order_value_max\r\nA;Първа къща;user;1;{HASH};2,5");
    let after =
        before.replace("2,5", "10,75") + &format!("\r\nNEW;\"Втора; нова\";user;9;{HASH};\r\n");
    let utf16 = |text: &str| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    let windows = |text: &str| WINDOWS_1251.encode(text).0.into_owned();
    for encode in [&utf16 as &dyn Fn(&str) -> Vec<u8>, &windows, &|text| text.into()] {
        let change = |members: &mut Vec<Member>| {
            members[0].set_limit("order_value_max", "10.75").unwrap();
            add(" Втора;  нова")(members);
        };
        assert_eq!(amended(&encode(&before), change), Ok(encode(&after)));
    }
    let unicode = String::from_utf8(amended(&windows(&before), add("Müller")).unwrap()).unwrap();
    assert!(unicode.starts_with(&format!("\u{feff}{before}\r\nNEW;Müller;")), "{unicode}");
}

#[test]
fn a_name_stays_text_and_a_bad_limit_says_why() {
    let after = text("member,kind,id,hash\nA,user,1,HASH\n", add("=1+\"2\""));
    assert_eq!(
        after,
        "member,kind,id,hash,name\nA,user,1,HASH,\nNEW,user,9,\"HASH\",\"'=1+\"\"2\"\"\"\n"
    );
    for (column, text) in [("addresses", "1,\"2"), ("open_orders_max", ""), ("name", "x")] {
        assert!(Member::default().set_limit(column, text).unwrap_err().contains(column));
    }
}
