use std::collections::VecDeque;

use super::*;

const ROUND_NS: u64 = 10_000;
const LIGHT: usize = 3;

/// A gateway whose commands are answered after a fixed time. Connections go by their sessions:
/// member 0 has the first two, and members 1 and 2 one each.
struct Gateway {
    shares: Shares,
    now_ns: u64,
    delay_ns: u64,
    ready: VecDeque<usize>,
    unread: [usize; 4],
    taken: [usize; 4],
    unanswered: VecDeque<(u64, usize)>,
}

impl Gateway {
    fn new(company: Company, delay_rounds: u64) -> Gateway {
        let shares = Shares::new(&[0, 0, 1, 2].map(MemberId), company);
        let (ready, unread, taken, unanswered) = Default::default();
        let (now_ns, delay_ns) = (1000 * SECOND_NS, delay_rounds * ROUND_NS);
        Gateway { shares, now_ns, delay_ns, ready, unread, taken, unanswered }
    }

    fn send(&mut self, connection: usize, messages: usize) {
        self.unread[connection] += messages;
        self.ready.push_back(connection);
    }

    fn round(&mut self) {
        self.now_ns += ROUND_NS;
        let Gateway { shares, now_ns, ready, unanswered, .. } = self;
        shares.release(*now_ns, |connection| ready.push_back(connection));
        for connection in ready.drain(..) {
            let member = MemberId(connection.saturating_sub(1) as u32);
            let room = shares.room(member, *now_ns);
            let messages = room.min(self.unread[connection]);
            for _ in 0..messages {
                shares.sent(SessionId(connection as u32));
                unanswered.push_back((*now_ns + self.delay_ns, connection));
            }
            self.unread[connection] -= messages;
            self.taken[connection] += messages;
            shares.read(member, messages, *now_ns);
            if messages == room {
                shares.wait(member, connection, messages);
            }
        }
        while let Some((_, session)) = unanswered.pop_front_if(|(due_ns, _)| due_ns <= now_ns) {
            shares.answered(SessionId(session as u32));
        }
    }

    fn rounds(&mut self, count: usize) {
        (0..count).for_each(|_| self.round());
    }
}

#[test]
fn a_lone_member_gets_a_batch_every_round_up_to_its_bound() {
    let mut quick = Gateway::new(Company::default(), 10);
    quick.send(0, 1);
    quick.rounds(20);
    quick.send(0, 1 << 30);
    quick.rounds(100);
    assert_eq!(quick.taken[0], 1 + 100 * Shares::BATCH);

    let mut stalled = Gateway::new(Company::default(), 1000);
    stalled.send(0, 1 << 30);
    stalled.rounds(100);
    assert_eq!(stalled.taken[0], Shares::UNANSWERED_MAX);
}

#[test]
fn more_connections_get_a_member_no_more_and_take_turns() {
    let mut gateway = Gateway::new(Company::default(), 0);
    (0..3).for_each(|connection| gateway.send(connection, 1 << 30));
    gateway.rounds(100);
    assert_eq!(gateway.taken, [50, 50, 100, 0].map(|turns| turns * Shares::BATCH));
}

#[test]
fn most_requests_of_a_light_member_meet_no_flood_and_none_more_than_a_batch() {
    for delay_rounds in [1, 5, 40] {
        let mut gateway = Gateway::new(Company::default(), delay_rounds);
        (0..2).for_each(|connection| gateway.send(connection, 1 << 30));
        gateway.rounds(100);
        gateway.send(LIGHT, 1);
        gateway.rounds(100);
        let (before, mut clear) = (gateway.taken, 0);
        for _ in 0..300 {
            gateway.send(LIGHT, 1);
            let taken = gateway.taken[LIGHT];
            gateway.round();
            assert_eq!(gateway.taken[LIGHT], taken + 1);
            let ahead = gateway.unanswered.iter().filter(|it| it.1 != LIGHT).count();
            assert!(ahead <= Shares::BATCH);
            clear += usize::from(ahead == 0);
            gateway.rounds(16);
        }
        assert!(clear >= 180, "{clear} of 300 at a delay of {delay_rounds}");
        assert!((0..2).all(|it| gateway.taken[it] > before[it] + 10 * Shares::BATCH));
    }
}

#[test]
fn a_flood_is_paced_for_a_member_of_another_gateway_until_that_falls_silent() {
    let company = Company::default();
    let [mut eti, mut fix] = [company.clone(), company].map(|it| Gateway::new(it, 10));
    eti.send(LIGHT, 1);
    eti.round();
    fix.send(0, 1 << 30);
    fix.rounds(30);
    assert_eq!(fix.taken[0], Shares::BATCH);
    fix.now_ns += MEMORY_NS;
    fix.rounds(30);
    assert_eq!(fix.taken[0], 31 * Shares::BATCH);
}

#[test]
fn an_answer_to_another_gateways_command_frees_nothing() {
    let mut gateway = Gateway::new(Company::default(), 1000);
    gateway.send(0, 1 << 30);
    gateway.rounds(100);
    [1, 99].into_iter().for_each(|session| gateway.shares.answered(SessionId(session)));
    gateway.rounds(2);
    assert_eq!(gateway.taken[0], Shares::UNANSWERED_MAX);
}
