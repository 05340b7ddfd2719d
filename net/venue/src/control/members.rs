//! The acts that change a member: in the running venue and in `members.csv` alike.

use uncross_config::{Credential, Member, PasswordHash};
use uncross_core::{MemberId, Session};

use super::{Account, AccountKind, Act, Refusal};
use crate::roster::Roster;

/// Does an act to a list of members. Gives the member's code.
pub(super) fn amend(members: &mut Vec<Member>, act: &Act) -> Result<String, String> {
    let (code, accounts, limits) = match act {
        Act::AddMember { member, name, accounts, limits } => {
            let new = Member::new(member, name)?;
            if members.iter().any(|it| it.firm.code == new.firm.code) {
                return Err(format!("there is a member {} already", new.firm.code));
            }
            members.push(new);
            (member, &accounts[..], Some(limits))
        }
        Act::AddAccounts { accounts, .. } if accounts.is_empty() => {
            return Err("name a session or a user".to_owned());
        }
        Act::AddAccounts { member, accounts } => (member, &accounts[..], None),
        Act::SetLimits { limits, .. } if limits.is_empty() => return Err("name a limit".to_owned()),
        Act::SetLimits { member, limits } => (member, &[][..], Some(limits)),
        Act::SetPassword { account } => return set_password(members, account),
        _ => unreachable!("only these acts change a member"),
    };
    let place = members.iter().position(|it| it.firm.code.eq_ignore_ascii_case(code.trim()));
    let place = place.ok_or_else(|| format!("there is no member {}", super::names::shown(code)))?;
    for account in accounts {
        if let Some((owner, _)) = find(members, account) {
            return Err(format!("{} {} belongs to {owner}", account.kind.word(), account.id));
        } else if !(1..u32::MAX).contains(&account.id) {
            return Err(format!("a session or user has a number from 1 to {}", u32::MAX - 1));
        }
        let mut credential = Credential::new(account.id, hash(account)?);
        credential.fix = account.kind.fix_role();
        list(&mut members[place], account.kind).push(credential);
    }
    for (column, text) in limits.into_iter().flatten() {
        members[place].set_limit(column, text)?;
    }
    Ok(members[place].firm.code.to_string())
}

fn set_password(members: &mut [Member], account: &Account) -> Result<String, String> {
    let missing = || format!("there is no {} {}", account.kind.word(), account.id);
    let (owner, credential) = find(members, account).ok_or_else(missing)?;
    credential.password_hash = hash(account)?;
    Ok(owner)
}

fn hash(account: &Account) -> Result<PasswordHash, String> {
    account.password_hash.parse::<PasswordHash>().map_err(|error| error.to_string())
}

fn list(member: &mut Member, kind: AccountKind) -> &mut Vec<Credential> {
    if kind == AccountKind::User { &mut member.users } else { &mut member.sessions }
}

/// The account with this number, and its member's code. All kinds of session share their numbers.
fn find<'a>(members: &'a mut [Member], account: &Account) -> Option<(String, &'a mut Credential)> {
    members.iter_mut().find_map(|member| {
        let code = member.firm.code;
        let found = list(member, account.kind).iter_mut().find(|it| it.id == account.id)?;
        Some((code.to_string(), found))
    })
}

/// Gives the roster's reference data the definitions that one of its members needs.
pub(super) fn define(roster: &mut Roster, code: &str) -> Result<(), Refusal> {
    let Roster { members, reference, .. } = roster;
    let member = members.iter().find(|it| it.firm.code.as_str() == code).expect("it was amended");
    // A member that has left the file is still in the journal.
    let known = reference.members.iter().position(|it| it.code == member.firm.code);
    let id = MemberId(known.unwrap_or(reference.members.len()) as u32);
    match known {
        Some(place) => reference.members[place] = member.firm,
        None => reference.members.push(member.firm),
    }
    for number in member.sessions.iter().map(|session| session.id) {
        match reference.sessions.iter().find(|it| it.number == number) {
            None => reference.sessions.push(Session::new(id, number)),
            Some(session) if session.member == id => {}
            Some(session) => {
                let owner = reference.members[session.member.0 as usize].code;
                return Err(Refusal::invalid(format!("session {number} is {owner}'s for good")));
            }
        }
    }
    Ok(())
}
