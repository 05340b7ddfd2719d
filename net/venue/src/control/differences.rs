//! How two rosters differ in what only the files say. No password or hash is ever named.

use std::collections::HashMap;

use uncross_config::{Credential, Member};

use crate::roster::Roster;

pub(super) fn between(old: &Roster, new: &Roster) -> Vec<String> {
    let mut all = Vec::new();
    let mut before: HashMap<_, _> = old.members.iter().map(|it| (it.firm.code, it)).collect();
    for member in &new.members {
        let code = member.firm.code;
        match before.remove(&code) {
            Some(before) => of_member(before, member, &mut all),
            None if old.reference.members.iter().any(|it| it.code == code) => {
                all.push(format!("member {code} can log on again"));
            }
            None => {}
        }
    }
    let gone = old.members.iter().filter(|it| before.contains_key(&it.firm.code));
    all.extend(gone.map(|it| format!("member {} can no longer log on", it.firm.code)));
    for instrument in old.reference.instruments.iter().flatten() {
        let [before, after] = [old, new].map(|it| it.names.get(&instrument.security_id));
        if before.zip(after).is_some_and(|(before, after)| before != after) {
            all.push(format!("{} differs in name", crate::reference::name(instrument)));
        }
    }
    all.extend((old.calendar != new.calendar).then(|| "the calendar differs".to_owned()));
    let changed = new.segments.iter().filter(|it| !old.segments.contains(it));
    all.extend(changed.map(|it| match old.segments.iter().any(|old| old.name == it.name) {
        true => format!("segment {} differs", it.name),
        false => format!("segment {} is new", it.name),
    }));
    let gone = old.segments.iter().filter(|it| new.segments.iter().all(|new| new.name != it.name));
    all.extend(gone.map(|it| format!("segment {} is gone", it.name)));
    all
}

fn of_member(old: &Member, new: &Member, all: &mut Vec<String>) {
    let code = new.firm.code;
    let fields = [
        ("name", old.name != new.name),
        ("message_rate_max", old.message_rate_max != new.message_rate_max),
        ("addresses", old.addresses != new.addresses),
    ];
    let fields: Vec<_> = fields.into_iter().filter(|it| it.1).map(|it| it.0).collect();
    if !fields.is_empty() {
        all.push(format!("member {code} differs in {}", fields.join(", ")));
    }
    for (kind, old, new) in
        [("session", &old.sessions, &new.sessions), ("user", &old.users, &new.users)]
    {
        let mut say =
            |it: &Credential, what| all.push(format!("{kind} {} of {code} {what}", it.id));
        for account in new {
            match old.iter().find(|it| it.id == account.id) {
                None => say(account, "is new"),
                Some(it) if it.fix != account.fix => say(account, "is of another kind"),
                Some(it) if it != account => say(account, "has another password"),
                Some(_) => {}
            }
        }
        let gone = old.iter().filter(|old| new.iter().all(|it| it.id != old.id));
        gone.for_each(|account| say(account, "is gone"));
    }
}
