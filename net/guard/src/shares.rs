//! How much of a gateway, and of the queues behind it, one member may take.
//!
//! A member is *heavy* for a while after it has had [`Shares::BATCH`] messages read in one round,
//! or unanswered at once. Any other that sends is *light*. With no light member about, a heavy one
//! is held only to a batch each round, and to [`Shares::UNANSWERED_MAX`].
//!
//! A bound on queues alone would still have a light member's every request wait behind a batch, in
//! the matcher and at the disk. So in its company a heavy member gets one batch at a time, and
//! after the answers rests for twice as long as they took: most requests then meet no queue.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;
use uncross_core::{MemberId, SessionId};

use crate::SECOND_NS;

/// How long a member stays heavy, and a light one's request counts as company.
const MEMORY_NS: u64 = 2 * SECOND_NS;
/// So that a slow disk is not made three times slower.
const REST_NS_MAX: u64 = 2_000_000;

/// Which light member has sent lately, and when. A venue's gateways have clones of one.
#[derive(Clone, Debug, Default)]
pub struct Company(Arc<CachePadded<AtomicU64>>);

impl Company {
    /// The member, counted from 1, takes the place of the time's lowest bits: a millisecond.
    const MEMBER: u64 = (1 << 20) - 1;
    /// It is written no more often, so that it stays in every gateway's cache.
    const FRESH_NS: u64 = SECOND_NS / 10;

    /// Who it was, and how long ago.
    #[inline]
    fn last(&self, now_ns: u64) -> Option<(u32, u64)> {
        let mark = self.0.load(Relaxed);
        let member = ((mark & Company::MEMBER) as u32).checked_sub(1)?;
        Some((member, now_ns.saturating_sub(mark & !Company::MEMBER)))
    }

    #[inline]
    fn join(&self, member: MemberId, now_ns: u64) {
        if self.last(now_ns).is_none_or(|(_, age_ns)| age_ns > Company::FRESH_NS) {
            self.0.store(now_ns & !Company::MEMBER | (u64::from(member.0) + 1), Relaxed);
        }
    }

    fn leave(&self, member: MemberId) {
        if self.last(0).is_some_and(|(last, _)| last == member.0) {
            self.0.store(0, Relaxed);
        }
    }

    #[inline]
    fn is_there_for(&self, member: MemberId, now_ns: u64) -> bool {
        self.last(now_ns).is_some_and(|(last, age_ns)| last != member.0 && age_ns < MEMORY_NS)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Pace {
    #[default]
    Free,
    /// Its batch has been on its way since then.
    Answering(u64),
    /// Until then.
    Resting(u64),
}

#[derive(Debug, Default)]
struct Share {
    unanswered: usize,
    /// The messages that were read in `round`.
    read: usize,
    round: u64,
    heavy_until_ns: u64,
    pace: Pace,
    /// Its connections that wait, in the order of their next turns.
    waiting: Vec<usize>,
    /// The one that used up the room. It goes last.
    served: Option<usize>,
}

/// The members' shares of one gateway. A member's connections take turns within its share.
///
/// Each round starts with [`release`](Self::release). A connection's turn is
/// [`room`](Self::room), [`sent`](Self::sent) for each command, [`read`](Self::read), and if the
/// room was used up [`wait`](Self::wait). A member or session that was not given panics.
#[derive(Debug)]
pub struct Shares {
    company: Company,
    members: Vec<Share>,
    /// By session: its member, and its unanswered commands.
    sessions: Vec<(MemberId, usize)>,
    /// The members with connections that wait.
    waiting: Vec<MemberId>,
    round: u64,
}

impl Shares {
    /// The most messages of a member in one round, and in company the most unanswered ones.
    pub const BATCH: usize = 128;
    /// The most unanswered commands of a member.
    pub const UNANSWERED_MAX: usize = 4096;

    /// `owners` has each session's member.
    pub fn new(owners: &[MemberId], company: Company) -> Shares {
        let (members, sessions, waiting) = Default::default();
        let mut shares = Shares { company, members, sessions, waiting, round: 0 };
        shares.follow(owners);
        shares
    }

    /// Adds the sessions that `owners` has after those that were given before.
    pub fn follow(&mut self, owners: &[MemberId]) {
        for &owner in owners.iter().skip(self.sessions.len()) {
            self.members.resize_with(self.members.len().max(owner.0 as usize + 1), Share::default);
            let waiting = &mut self.members[owner.0 as usize].waiting;
            waiting.reserve_exact(waiting.capacity() + 1 - waiting.len());
            self.sessions.push((owner, 0));
        }
        self.waiting.reserve(self.members.len());
    }

    /// How many of the member's messages may be read now.
    #[inline]
    pub fn room(&self, member: MemberId, now_ns: u64) -> usize {
        let share = &self.members[member.0 as usize];
        if share.has_waiting() {
            return 0;
        }
        let in_company = self.company.is_there_for(member, now_ns);
        let unanswered_max = if in_company { Shares::BATCH } else { Shares::UNANSWERED_MAX };
        let read = if share.round == self.round { share.read } else { 0 };
        Shares::BATCH.saturating_sub(read).min(unanswered_max.saturating_sub(share.unanswered))
    }

    /// A command of this session is on its way to a matcher.
    #[inline]
    pub fn sent(&mut self, session: SessionId) {
        let (member, unanswered) = &mut self.sessions[session.0 as usize];
        *unanswered += 1;
        self.members[member.0 as usize].unanswered += 1;
    }

    /// A command of this session is durable. One that this gateway did not send is ignored.
    #[inline]
    pub fn answered(&mut self, session: SessionId) {
        if let Some((member, unanswered @ 1..)) = self.sessions.get_mut(session.0 as usize) {
            *unanswered -= 1;
            self.members[member.0 as usize].unanswered -= 1;
        }
    }

    /// A connection's turn is over, after so many messages of any kind.
    #[inline]
    pub fn read(&mut self, member: MemberId, messages: usize, now_ns: u64) {
        let share = &mut self.members[member.0 as usize];
        share.read = messages + if share.round == self.round { share.read } else { 0 };
        share.round = self.round;
        if share.read.max(share.unanswered) >= Shares::BATCH {
            share.heavy_until_ns = now_ns.saturating_add(MEMORY_NS);
            self.company.leave(member);
            if share.pace == Pace::Free && messages > 0 && self.company.is_there_for(member, now_ns)
            {
                share.pace = Pace::Answering(now_ns);
            }
        } else if share.unanswered > 0 && now_ns >= share.heavy_until_ns {
            self.company.join(member, now_ns);
        }
    }

    /// The connection has used up the room, with so many messages. Leave it unread until
    /// [`release`](Self::release) names it.
    pub fn wait(&mut self, member: MemberId, connection: usize, messages: usize) {
        let share = &mut self.members[member.0 as usize];
        if !share.has_waiting() {
            self.waiting.push(member);
        }
        if messages > 0 {
            share.served = Some(connection);
        } else if share.served != Some(connection) && !share.waiting.contains(&connection) {
            share.waiting.push(connection);
        }
    }

    /// Starts a round, and names the connections that may be read again; one may have closed
    /// since. Says whether a rest is about to end, so that the caller must not sleep.
    #[inline]
    pub fn release(&mut self, now_ns: u64, mut wake: impl FnMut(usize)) -> bool {
        self.round += 1;
        let mut resting = false;
        self.waiting.retain(|member| {
            let share = &mut self.members[member.0 as usize];
            share.keep_pace(self.company.is_there_for(*member, now_ns), now_ns);
            resting |= matches!(share.pace, Pace::Resting(_));
            let waits = share.pace != Pace::Free || share.unanswered >= Shares::UNANSWERED_MAX;
            if !waits {
                share.waiting.drain(..).chain(share.served.take()).for_each(&mut wake);
            }
            waits
        });
        resting
    }
}

impl Share {
    #[inline]
    fn has_waiting(&self) -> bool {
        self.served.is_some() || !self.waiting.is_empty()
    }

    fn keep_pace(&mut self, in_company: bool, now_ns: u64) {
        self.pace = match self.pace {
            _ if !in_company => Pace::Free,
            // The company came after its last turn.
            Pace::Free if self.unanswered >= Shares::BATCH => Pace::Answering(now_ns),
            Pace::Answering(since_ns) if self.unanswered == 0 => {
                let rest_ns = now_ns.saturating_sub(since_ns).saturating_mul(2).min(REST_NS_MAX);
                Pace::Resting(now_ns.saturating_add(rest_ns))
            }
            Pace::Resting(until_ns) if now_ns >= until_ns => Pace::Free,
            pace => pace,
        };
    }
}

#[cfg(test)]
mod tests;
