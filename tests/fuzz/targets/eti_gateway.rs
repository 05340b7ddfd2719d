//! A member's bytes, through the ETI gateway and a matcher. All that comes back must be messages.

#![no_main]

use uncross_core::*;
use uncross_eti::wire::{
    self, Layout, LogonRequest, Message, RequestHeader, Text, UserLoginRequest,
};
use uncross_eti::{Directory, Gateway, Settings, Step};
use uncross_fuzz::{NOON_NS, instrument, is_raw, pieces, t7_message};

struct Venue {
    gateway: Gateway,
    engine: Engine,
    sequence: u64,
    inbox: Vec<u8>,
    outboxes: Vec<Vec<u8>>,
}

impl Venue {
    fn new() -> Venue {
        let (member, session) = (Member::default(), Session::new(MemberId(0), 1));
        let (id, mut directory) = (InstrumentId(0), Directory::default());
        directory.define_member(MemberId(0), &member);
        directory.define_user(MemberId(0), 1);
        directory.define_session(SessionId(0), &session);
        directory.define_instrument(0, id, &instrument());
        let mut capacity = Capacity::new(16, 1, 1);
        capacity.window_ticks = Some(64);
        let mut venue = Venue {
            gateway: Gateway::new(directory, Settings::default()),
            engine: Engine::new(capacity, 0).unwrap(),
            sequence: 0,
            inbox: Vec::new(),
            outboxes: vec![Vec::new()],
        };
        let [today, next] = ["2027-01-11", "2027-01-12"].map(|date| date.parse().unwrap());
        for command in [
            Command::DefineMember(MemberId(0), member),
            Command::DefineSession(SessionId(0), session),
            Command::DefineInstrument(id, instrument().into()),
            Command::StartDay(id, TradingDay::new(today, next, NOON_NS, 0)),
            Command::Schedule(id, Phase::Continuous),
        ] {
            venue.apply(&command);
        }
        venue.gateway.open(0, NOON_NS);
        venue
    }

    fn apply(&mut self, command: &Command) {
        let Venue { gateway, engine, sequence, outboxes, .. } = self;
        *sequence += 1;
        gateway.begin(0, *sequence, NOON_NS, command, NOON_NS);
        engine.apply(NOON_NS, command, &mut |event| gateway.event(0, &event, outboxes));
        gateway.end(0, outboxes);
    }

    /// Says whether the connection is still open.
    fn receive(&mut self, bytes: &[u8]) -> bool {
        self.inbox.extend(bytes);
        loop {
            let (used, mut step) = self.gateway.read(0, &self.inbox, NOON_NS, &mut self.outboxes);
            self.inbox.drain(..used);
            if let Step::CheckPassword(check) = step {
                let out = &mut self.outboxes;
                step = self.gateway.password_checked(check.ticket, true, NOON_NS, out).unwrap();
            }
            match step {
                Step::Submit(_, command) => self.apply(&command),
                Step::Restate(ticket, _) => {
                    self.gateway.restated(ticket, 0, NOON_NS, &mut self.outboxes);
                }
                Step::Close => return false,
                Step::Incomplete | Step::Wait => return true,
                _ => {}
            }
        }
    }
}

fn logons() -> Vec<u8> {
    let (mut bytes, password) = (Vec::new(), Text::new("secret"));
    let header = |number: u32| RequestHeader { msg_seq_num: number.into(), ..Layout::EMPTY };
    let session = LogonRequest {
        header: header(1),
        party_id_session_id: 1.into(),
        default_cstm_appl_ver_id: Text::new(wire::VERSION),
        password,
        ..Layout::EMPTY
    };
    session.write(&mut bytes);
    let user =
        UserLoginRequest { header: header(2), username: 1.into(), password, ..Layout::EMPTY };
    user.write(&mut bytes);
    bytes
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut venue = Venue::new();
    if !input.first().copied().is_some_and(is_raw) {
        assert!(venue.receive(&logons()));
    }
    for (number, (options, piece)) in (3_u32..).zip(pieces(input)) {
        let mut bytes = if is_raw(options) { piece.to_vec() } else { t7_message(piece, 4, 10_000) };
        if let Some(header) = bytes.get_mut(16..24).filter(|_| !is_raw(options)) {
            header.copy_from_slice(&[number, 1].map(u32::to_le_bytes).concat());
        }
        if !venue.receive(&bytes) {
            break;
        }
    }
    let mut output = venue.outboxes[0].as_slice();
    while let Some((_, message)) = wire::frame(output).unwrap() {
        output = &output[message.len()..];
    }
    assert!(output.is_empty());
});
