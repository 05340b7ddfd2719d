//! Who may log on, and whose orders are reported. Both can change while the gateway runs.

use uncross_core::SessionId;

use super::{Desk, Directory, Gateway, Login};
use crate::store::Fact;
use crate::{Entry, Store};

impl<S: Store> Gateway<S> {
    /// Takes the place of the directory, which must have all that the last one had, and adds or
    /// changes logins. A new one starts with sequence numbers of 1, and as a drop copy reports the
    /// orders that are entered from now on. One that is left out keeps its index.
    pub fn redefine(&mut self, directory: Directory, logins: Vec<Login>) {
        let known = self.desks.len();
        self.directory = directory;
        self.seat(logins);
        for login in known..self.desks.len() {
            // The store may have messages from an earlier time in which it was a login.
            let comp_id = self.session_number(login).to_string();
            self.acceptor.store().append(Entry(Fact::Reset { comp_id }));
        }
        // What is past is no news to a new drop copy, after a restart either.
        self.streams.iter_mut().for_each(|stream| stream.unsaved = true);
    }

    /// Whether a session is one of its logins.
    pub fn has_login(&self, session: SessionId) -> bool {
        self.desk_of(session).is_some()
    }

    /// The number on the wire of the login with this index.
    pub fn session_number(&self, login: usize) -> u32 {
        self.directory.sessions[self.desks[login].login.session.0 as usize].number
    }

    pub(super) fn seat(&mut self, logins: Vec<Login>) {
        for login in logins {
            if let Some(desk) = self.desk_of(login.session) {
                self.desks[desk].login = login;
                continue;
            }
            let number = self.directory.sessions[login.session.0 as usize].number;
            self.desk_of.insert(login.session, self.acceptor.add_session(&number.to_string()));
            let (pending, used) = Default::default();
            self.desks.push(Desk { login, user: None, pending, throttled: 0, used });
        }
        let sessions = &self.directory.sessions;
        self.drop_copies.clear();
        for (index, desk) in self.desks.iter().enumerate().filter(|(_, it)| it.login.drop_copy) {
            let member = sessions[desk.login.session.0 as usize].member;
            self.drop_copies.entry(member).or_default().push(index);
        }
        let served = (0..).map(SessionId).zip(sessions).filter(|(id, session)| {
            self.desk_of.contains_key(id) || self.drop_copies.contains_key(&session.member)
        });
        self.served.extend(served.map(|(id, _)| id));
    }
}
