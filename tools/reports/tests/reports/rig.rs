//! A venue's folder whose journal a test writes, at the times that it chooses.

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use jiff::civil::Date;
use tempfile::TempDir;
use uncross_config::reporting::Mandate;
use uncross_config::{Config, Member, Segment};
use uncross_core::*;
use uncross_journal::{Durability, Journal, Options, Replica, Sections, Until};
use uncross_reports::{Kind, Outcome, Request};

pub(crate) const ROSE: InstrumentId = InstrumentId(0);
pub(crate) const BOND: InstrumentId = InstrumentId(1);
pub(crate) const ALPHA: u32 = 0;
pub(crate) const BETA: u32 = 1;
pub(crate) const MAKER: u32 = 2;
pub(crate) const CODES: [&str; 3] = ["ALPHA", "BETA", "MAKER"];
pub(crate) const LEIS: [&str; 3] =
    ["EXAMPLE000ALPHA00079", "EXAMPLE000BETA000024", "EXAMPLE000CLIENT0067"];
/// A Thursday, and the two trading days after it.
pub(crate) const DAYS: [&str; 3] = ["2027-01-14", "2027-01-15", "2027-01-18"];

pub(crate) type Row = HashMap<String, String>;

pub(crate) struct Rig {
    pub folder: TempDir,
    pub config: Config,
    pub engine: Engine,
    journal: Option<Journal>,
    sequence: u64,
    pub date: Date,
    pub time_ns: u64,
}

pub(crate) fn price(text: &str) -> Price {
    serde_json::from_value(text.into()).unwrap()
}

pub(crate) fn date(text: &str) -> Date {
    text.parse().unwrap()
}

pub(crate) fn client(code: u64) -> Parties {
    let mut parties = Parties::default();
    (parties.capacity, parties.client) = (TradingCapacity::Agent, Code::new(code));
    parties
}

pub(crate) fn origin(member: u32) -> Origin {
    let mut origin = Origin::from(SessionId(member));
    origin.user = 1001 + member;
    origin
}

/// These cells of each row, with spaces between and `-` for an empty one.
pub(crate) fn shown(rows: &[Row], columns: &str) -> Vec<String> {
    let cell = |row: &Row, column: &str| {
        Some(row[column].clone()).filter(|it| !it.is_empty()).unwrap_or("-".into())
    };
    rows.iter()
        .map(|row| Vec::from_iter(columns.split_whitespace().map(|it| cell(row, it))).join(" "))
        .collect()
}

fn options() -> Options {
    let mut options = Options::new(0, Capacity::new(20_000, 4, 4));
    options.durability = Durability::Os;
    options
}

/// ROSE is a share at 100. BOND has lots of 1,000 and pays 5% on 15 March, under ACT/ACT.
fn config(profile: Profile) -> Config {
    let mut config = Config::new(profile);
    for (code, lei) in CODES.into_iter().zip(LEIS) {
        let mut member = Member::default();
        (member.firm.code, member.lei) = (code.try_into().unwrap(), lei.try_into().ok());
        (member.country, member.transaction_reports) = ("BG".try_into().ok(), Some(Mandate::Asked));
        config.members.push(member);
    }
    for (symbol, isin) in [("ROSE", "XX0000000028"), ("BOND", "XX0000000051")] {
        let ticks = TickTable::fixed(price("0.01")).unwrap();
        let listing = config.add_instrument(symbol, Segment::MAIN, ticks, Price::whole(100));
        (listing.name, listing.instrument.isin) =
            (format!("Роза {symbol}"), isin.try_into().unwrap());
    }
    config.instruments[0].instrument.market_makers.push(MemberId(MAKER));
    let bond = &mut config.instruments[1].instrument;
    (bond.kind, bond.principal) = (InstrumentKind::Bond, Some(Price::whole(1000)));
    bond.bond = Some(Bond::new(Percent::whole(5), date("2025-03-15"), date("2030-03-15")));
    let to = &mut config.reporting.transactions;
    (to.lei, to.mic) = ("EXAMPLE000VENUE00071".try_into().ok(), "XMPL".try_into().ok());
    config
}

impl Rig {
    pub(crate) fn new(profile: Profile, change: impl FnOnce(&mut Config)) -> Rig {
        let (folder, mut config) = (TempDir::new().unwrap(), config(profile));
        change(&mut config);
        let (journal, state) = Journal::open(folder.path(), &options(), |_| {}, |_| {}).unwrap();
        let (engine, journal, date) = (state.engine, Some(journal), date(DAYS[0]));
        let mut rig =
            Rig { folder, config: config.clone(), engine, journal, sequence: 0, date, time_ns: 0 };
        for (place, member) in (0..).zip(&config.members) {
            rig.must(Command::DefineMember(MemberId(place), member.firm));
            rig.must(Command::DefineSession(
                SessionId(place),
                Session::new(MemberId(place), 101 + place),
            ));
        }
        for (place, listing) in (0..).zip(config.instruments) {
            rig.must(Command::DefineInstrument(InstrumentId(place), listing.instrument.into()));
        }
        let traders = (0..3).map(|it| format!("{},{},,algorithm,,ROBOT\n", CODES[it], 1001 + it));
        let clients = CODES.map(|member| format!("{member},,1,firm,{},\n", LEIS[2]));
        rig.write(
            "clients.csv",
            &format!(
                "member,user,code,type,lei,algorithm\n{}",
                String::from_iter(traders.chain(clients))
            ),
        );
        rig.write("fees.csv", "fee,role,percent,fixed,minimum\ntrade,quote,0%,,\ntrade,,0.1%,,1\ncancellation,,,25,\n");
        rig
    }

    pub(crate) fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, text).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        path
    }

    /// Moves the clock to a time of the day, in Sofia.
    pub(crate) fn at(&mut self, time: &str) -> &mut Rig {
        let local = self.date.to_datetime(time.parse().unwrap());
        self.time_ns =
            self.config.calendar.time_zone.to_timestamp(local).unwrap().as_nanosecond() as u64;
        self
    }

    pub(crate) fn apply(&mut self, command: Command) -> Vec<Event> {
        let open = || Journal::open(self.folder.path(), &options(), |_| {}, |_| {}).unwrap().0;
        let (journal, mut events) = (self.journal.get_or_insert_with(open), Vec::new());
        self.sequence += 1;
        self.engine.apply(self.time_ns, &command, &mut events);
        while journal.append_command(self.sequence, self.time_ns, &command).is_err() {
            journal.flush().unwrap();
        }
        for event in &events {
            while journal.append_event(event).is_err() {
                journal.flush().unwrap();
            }
        }
        events
    }

    #[track_caller]
    pub(crate) fn must(&mut self, command: Command) -> Vec<Event> {
        let events = self.apply(command);
        assert!(!matches!(events[..], [Event::Rejected(_)]), "{events:?}");
        events
    }

    /// Starts a day at 09:30.
    pub(crate) fn start(&mut self, day: &str) -> &mut Rig {
        self.date = date(day);
        let day =
            self.config.calendar.day(&self.config.segments[0], self.date).unwrap().trading_day(1);
        for place in 0..self.config.instruments.len() as u32 {
            self.at("09:30").must(Command::StartDay(InstrumentId(place), day));
        }
        self
    }

    pub(crate) fn phase(&mut self, time: &str, phase: Phase) -> &mut Rig {
        for place in 0..self.config.instruments.len() as u32 {
            self.at(time).must(Command::Schedule(InstrumentId(place), phase));
        }
        self
    }

    /// Starts a day, with continuous trading from 10:10.
    pub(crate) fn open(&mut self, day: &str) -> &mut Rig {
        self.start(day).phase("10:10", Phase::Continuous)
    }

    pub(crate) fn close(&mut self) -> &mut Rig {
        self.phase("17:30", Phase::Closed)
    }

    #[track_caller]
    pub(crate) fn enter(
        &mut self,
        member: u32,
        id: InstrumentId,
        side: Side,
        terms: Terms,
    ) -> Vec<Event> {
        self.must(Command::Enter(NewOrder::new(origin(member), id, side, terms)))
    }

    /// ALPHA buys from BETA, whose order rests.
    #[track_caller]
    pub(crate) fn trade(
        &mut self,
        id: InstrumentId,
        quantity: u64,
        limit: &str,
        [buyer, seller]: [Parties; 2],
    ) {
        for (member, side, parties) in [(BETA, Side::Sell, seller), (ALPHA, Side::Buy, buyer)] {
            let mut terms = Terms::new(quantity, Some(price(limit)));
            terms.parties = parties;
            self.enter(member, id, side, terms);
        }
    }

    #[track_caller]
    pub(crate) fn review(&mut self, trade: u64, action: TradeAction) {
        self.must(Command::Supervise(Box::new(Action::Trade(ROSE, TradeId(trade), action).into())));
    }

    /// Ends the segment. The next command begins another.
    pub(crate) fn pause(&mut self) {
        self.journal.take().into_iter().for_each(|journal| journal.close().unwrap());
    }

    /// Takes one that needs nothing before itself.
    pub(crate) fn snapshot(&mut self) {
        self.pause();
        let mut replica = Replica::open(self.folder.path(), 0).unwrap();
        replica.advance(Until::End, |_| {}).unwrap();
        replica.write(replica.sequence(), &Sections::new()).unwrap();
    }

    pub(crate) fn try_report(
        &mut self,
        kinds: &[Kind],
        change: impl FnOnce(&mut Request),
    ) -> Result<Outcome, uncross_reports::Error> {
        self.pause();
        let mut request = Request::new(self.folder.path(), kinds);
        change(&mut request);
        request.make(&self.config, &mut |_| true)
    }

    /// Gives the problems.
    #[track_caller]
    pub(crate) fn report(
        &mut self,
        kinds: &[Kind],
        change: impl FnOnce(&mut Request),
    ) -> Vec<String> {
        self.try_report(kinds, change).unwrap().problems.iter().map(ToString::to_string).collect()
    }

    /// Every kind for the last day, which must have no problem.
    #[track_caller]
    pub(crate) fn report_all(&mut self) {
        assert_eq!(self.report(Kind::ALL, |_| {}), [""; 0]);
    }

    pub(crate) fn reports(&self, day: &str) -> PathBuf {
        self.folder.path().join("reports").join(day)
    }

    /// The rows of `STEM-DATE.csv`, for the present day.
    #[track_caller]
    pub(crate) fn rows(&self, stem: &str) -> Vec<Row> {
        self.rows_of(&self.date.to_string(), &format!("{stem}-{}.csv", self.date))
    }

    #[track_caller]
    pub(crate) fn rows_of(&self, day: &str, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.reports(day).join(name)).expect(name);
        reader.deserialize().map(Result::unwrap).collect()
    }

    /// A day's files whose names end so, in order, each with its bytes.
    pub(crate) fn files(&self, day: &str, ending: &str) -> Vec<(String, Vec<u8>)> {
        let entries = fs::read_dir(self.reports(day)).unwrap().map(Result::unwrap);
        let mut files = Vec::from_iter(
            entries.map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap())),
        );
        files.retain(|file| file.0.ends_with(ending));
        files.sort();
        files
    }
}
