//! A simulated member that trades over FIX: it follows one share's best prices, and takes them.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use uncross_config::FixLogin;
use uncross_fix::{Body, Frame, Header, Message, Time, kind, tag};
use uncross_venue::Clock;

const PATIENCE: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(40);
const HEARTBEAT: Duration = Duration::from_secs(30);
/// MDEntryType of the side that it takes from, and its own Side.
const TURNS: [(&str, u8); 2] = [("1", 1), ("0", 2)];

pub(super) struct FixMember {
    stream: TcpStream,
    login: FixLogin,
    symbol: String,
    clock: Clock,
    input: Vec<u8>,
    /// The last MsgSeqNum, and when it was sent.
    sent: (u32, Instant),
    orders: usize,
    is_continuous: bool,
    /// The last market data.
    book: Option<Message>,
    executions: u64,
}

impl FixMember {
    pub(super) fn log_on(login: &FixLogin, symbol: &str) -> anyhow::Result<FixMember> {
        let stream = TcpStream::connect(login.address)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let mut member = FixMember {
            stream,
            login: login.clone(),
            symbol: symbol.to_owned(),
            clock: Clock::new(),
            input: Vec::new(),
            sent: (0, Instant::now()),
            orders: 0,
            is_continuous: false,
            book: None,
            executions: 0,
        };
        let logon = Body::new(kind::LOGON)
            .with(tag::ENCRYPT_METHOD, 0)
            .with(tag::HEART_BT_INT, HEARTBEAT.as_secs())
            .with(tag::PASSWORD, login.password.as_str());
        member
            .exchange(&logon, kind::LOGON)
            .with_context(|| format!("{} cannot log on", login.member))?;
        let request = Body::new(kind::MARKET_DATA_REQUEST)
            .with(tag::MD_REQ_ID, "best")
            .with(tag::SUBSCRIPTION_REQUEST_TYPE, 1)
            .with(tag::MARKET_DEPTH, 1)
            .with(tag::NO_MD_ENTRY_TYPES, 2)
            .with(tag::MD_ENTRY_TYPE, 0)
            .with(tag::MD_ENTRY_TYPE, 1)
            .with(tag::NO_RELATED_SYM, 1)
            .with(tag::SYMBOL, symbol);
        member.send(&request)?;
        Ok(member)
    }

    /// Reads what has come, and now and then buys or sells.
    pub(super) fn poll(&mut self) -> anyhow::Result<()> {
        self.stream.set_nonblocking(true)?;
        while let Some(message) = self.receive()? {
            ensure!(message.kind() != kind::LOGOUT, "it was logged out: {message:?}");
        }
        self.stream.set_nonblocking(false)?;
        let (wanted, side) = TURNS[self.orders % 2];
        let fields = self.book.iter().filter(|_| self.is_continuous).flat_map(Message::fields);
        let price = fields.skip_while(|field| *field != (tag::MD_ENTRY_TYPE, wanted)).nth(1);
        match price.filter(|_| self.sent.1.elapsed() >= PAUSE) {
            Some((tag::MD_ENTRY_PX, price)) => {
                self.orders += 1;
                let order = Body::new(kind::NEW_ORDER_SINGLE)
                    .with(tag::CL_ORD_ID, format_args!("order-{}", self.orders))
                    .with(tag::SYMBOL, &self.symbol)
                    .with(tag::SIDE, side)
                    .with(tag::TRANSACT_TIME, Time(self.clock.now_ns()))
                    .with(tag::ORDER_QTY, 50)
                    .with(tag::ORD_TYPE, 2)
                    .with(tag::PRICE, price)
                    .with(tag::TIME_IN_FORCE, 3);
                self.send(&order)
            }
            _ if self.sent.1.elapsed() >= HEARTBEAT => self.send(&Body::new(kind::HEARTBEAT)),
            _ => Ok(()),
        }
    }

    /// Gives the number of executions that it was told of.
    pub(super) fn log_out(mut self) -> anyhow::Result<u64> {
        self.exchange(&Body::new(kind::LOGOUT), kind::LOGOUT).map(|()| self.executions)
    }

    fn exchange(&mut self, request: &Body, answer: &str) -> anyhow::Result<()> {
        self.send(request)?;
        while self.receive()?.context("the venue does not answer")?.kind() != answer {}
        Ok(())
    }

    fn send(&mut self, body: &Body) -> anyhow::Result<()> {
        self.sent = (self.sent.0 + 1, Instant::now());
        let (sender, target) = (&self.login.session.to_string(), &self.login.target_comp_id);
        let (number, time_ns, mut bytes) = (self.sent.0, self.clock.now_ns(), Vec::new());
        body.encode(&Header { sender, target, number, time_ns, original_ns: None }, &mut bytes);
        Ok(self.stream.write_all(&bytes)?)
    }

    /// The next message, once it has been noted.
    fn receive(&mut self) -> anyhow::Result<Option<Message>> {
        let mut buffer = [0; 4096];
        loop {
            match Frame::first(&self.input) {
                Frame::Message(bytes, message) => {
                    self.input.drain(..bytes);
                    self.note(&message);
                    return Ok(Some(message));
                }
                Frame::Incomplete => {}
                Frame::Garbled(_) | Frame::TooLong => bail!("the venue's FIX is garbled"),
            }
            match self.stream.read(&mut buffer) {
                Ok(0) => bail!("the venue has hung up"),
                Ok(bytes) => self.input.extend(&buffer[..bytes]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn note(&mut self, message: &Message) {
        match message.kind() {
            kind::SECURITY_STATUS => {
                self.is_continuous = message.get(tag::TRADING_SESSION_SUB_ID) == Some("continuous");
            }
            kind::MARKET_DATA_SNAPSHOT_FULL_REFRESH => self.book = Some(message.clone()),
            _ => self.executions += u64::from(message.get(tag::EXEC_TYPE) == Some("F")),
        }
    }
}
