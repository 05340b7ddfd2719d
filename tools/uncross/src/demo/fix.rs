//! A simulated member that trades over FIX: it follows one share's best prices, and takes them.

use std::collections::HashSet;
use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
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
    stream: Option<TcpStream>,
    nodes: Vec<SocketAddr>,
    login: FixLogin,
    symbol: String,
    clock: Clock,
    input: Vec<u8>,
    /// The last MsgSeqNum, and when it was sent.
    sent: (u32, Instant),
    /// One more than the venue's highest.
    expected: u32,
    orders: usize,
    is_continuous: bool,
    /// The last market data.
    book: Option<Message>,
    /// By ExecID, as one can come again.
    executions: HashSet<String>,
}

impl FixMember {
    /// At whichever of these nodes leads.
    pub(super) fn log_on(
        login: &FixLogin,
        nodes: Vec<SocketAddr>,
        symbol: &str,
    ) -> anyhow::Result<FixMember> {
        let mut member = FixMember {
            stream: None,
            nodes,
            login: login.clone(),
            symbol: symbol.to_owned(),
            clock: Clock::new(),
            input: Vec::new(),
            sent: (0, Instant::now()),
            expected: 1,
            orders: 0,
            is_continuous: false,
            book: None,
            executions: HashSet::new(),
        };
        member.insist().with_context(|| format!("{} cannot log on", login.member)).map(|()| member)
    }

    fn insist(&mut self) -> anyhow::Result<()> {
        let began = Instant::now();
        while self.stream.is_none() {
            match self.connect().inspect_err(|_| self.stream = None) {
                Err(_) if self.nodes.len() > 1 && began.elapsed() < PATIENCE => {
                    std::thread::sleep(PAUSE)
                }
                connected => connected?,
            }
        }
        Ok(())
    }

    /// Its sequence numbers go on from the last connection's, and it asks for all that it has missed.
    fn connect(&mut self) -> anyhow::Result<()> {
        let stream = TcpStream::connect(&self.nodes[..])?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        (self.stream, self.input, self.book) = (Some(stream), Vec::new(), None);
        let (missed, logon) = (self.expected, Body::new(kind::LOGON));
        let logon = logon
            .with(tag::ENCRYPT_METHOD, 0)
            .with(tag::HEART_BT_INT, HEARTBEAT.as_secs())
            .with(tag::PASSWORD, self.login.password.as_str());
        self.exchange(&logon, kind::LOGON)?;
        if self.expected > missed + 1 {
            let resend = Body::new(kind::RESEND_REQUEST).with(tag::BEGIN_SEQ_NO, missed);
            self.send(&resend.with(tag::END_SEQ_NO, 0))?;
        }
        let request = Body::new(kind::MARKET_DATA_REQUEST)
            .with(tag::MD_REQ_ID, "best")
            .with(tag::SUBSCRIPTION_REQUEST_TYPE, 1)
            .with(tag::MARKET_DEPTH, 1)
            .with(tag::NO_MD_ENTRY_TYPES, 2)
            .with(tag::MD_ENTRY_TYPE, 0)
            .with(tag::MD_ENTRY_TYPE, 1)
            .with(tag::NO_RELATED_SYM, 1)
            .with(tag::SYMBOL, &self.symbol);
        self.send(&request)
    }

    fn stream(&mut self) -> anyhow::Result<&mut TcpStream> {
        self.stream.as_mut().context("it is not connected")
    }

    /// Reads what has come, and now and then buys or sells. In a cluster it finds the next leader.
    pub(super) fn poll(&mut self) -> anyhow::Result<()> {
        let polled = if self.stream.is_some() { self.trade() } else { self.connect() };
        polled.or_else(|error| {
            self.stream = None;
            if self.nodes.len() > 1 { Ok(()) } else { Err(error) }
        })
    }

    fn trade(&mut self) -> anyhow::Result<()> {
        self.stream()?.set_nonblocking(true)?;
        while let Some(message) = self.receive()? {
            ensure!(message.kind() != kind::LOGOUT, "it was logged out: {message:?}");
        }
        self.stream()?.set_nonblocking(false)?;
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
        self.insist()?;
        self.exchange(&Body::new(kind::LOGOUT), kind::LOGOUT).map(|()| self.executions.len() as u64)
    }

    fn exchange(&mut self, request: &Body, answer: &str) -> anyhow::Result<()> {
        self.send(request)?;
        while self.receive()?.context("the venue does not answer")?.kind() != answer {}
        Ok(())
    }

    fn send(&mut self, body: &Body) -> anyhow::Result<()> {
        self.sent = (self.sent.0 + 1, Instant::now());
        self.write(body, self.sent.0, false)
    }

    fn write(&mut self, body: &Body, number: u32, is_repeated: bool) -> anyhow::Result<()> {
        let (sender, target) = (&self.login.session.to_string(), &self.login.target_comp_id);
        let (time_ns, mut bytes) = (self.clock.now_ns(), Vec::new());
        let original_ns = is_repeated.then_some(time_ns);
        body.encode(&Header { sender, target, number, time_ns, original_ns }, &mut bytes);
        Ok(self.stream()?.write_all(&bytes)?)
    }

    /// The next message, once it has been noted.
    fn receive(&mut self) -> anyhow::Result<Option<Message>> {
        let mut buffer = [0; 4096];
        loop {
            match Frame::first(&self.input) {
                Frame::Message(bytes, message) => {
                    self.input.drain(..bytes);
                    self.note(&message)?;
                    return Ok(Some(message));
                }
                Frame::Incomplete => {}
                Frame::Garbled(_) | Frame::TooLong => bail!("the venue's FIX is garbled"),
            }
            match self.stream()?.read(&mut buffer) {
                Ok(0) => bail!("the venue has hung up"),
                Ok(bytes) => self.input.extend(&buffer[..bytes]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn note(&mut self, message: &Message) -> anyhow::Result<()> {
        let number = |tag| message.get(tag).and_then(|it| it.parse::<u32>().ok()).unwrap_or(0);
        self.expected = self.expected.max(number(tag::MSG_SEQ_NUM) + 1);
        match message.kind() {
            // An order that was lost on its way is stale by now, so it is not sent again.
            kind::RESEND_REQUEST => {
                let fill = Body::new(kind::SEQUENCE_RESET).with(tag::GAP_FILL_FLAG, 'Y');
                self.write(
                    &fill.with(tag::NEW_SEQ_NO, self.sent.0 + 1),
                    number(tag::BEGIN_SEQ_NO),
                    true,
                )?;
            }
            kind::SECURITY_STATUS => {
                self.is_continuous = message.get(tag::TRADING_SESSION_SUB_ID) == Some("continuous");
            }
            kind::MARKET_DATA_SNAPSHOT_FULL_REFRESH => self.book = Some(message.clone()),
            _ if message.get(tag::EXEC_TYPE) == Some("F") => {
                self.executions.extend(message.get(tag::EXEC_ID).map(str::to_owned));
            }
            _ => {}
        }
        Ok(())
    }
}
