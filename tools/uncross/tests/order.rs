//! `uncross order` against the venue that `init` writes.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;
use uncross_config::{Config, Login};
use uncross_core::{Capacity, Instrument, Price, Profile};
use uncross_venue::{Clock, Options, Venue};

/// Monday, 11 January 2027, at noon in Sofia.
const START_NS: u64 = 1_799_661_600_000_000_000;

struct Example {
    venue: Venue,
    folder: TempDir,
}

impl Example {
    /// Runs it on a free port, which its login files are given.
    fn start() -> Example {
        Example::start_with(|_| {})
    }

    fn start_with(change: impl FnOnce(&mut Instrument)) -> Example {
        let folder = TempDir::new().unwrap();
        assert!(uncross().arg("init").arg(folder.path()).output().unwrap().status.success());
        let mut config = Config::load(folder.path()).unwrap();
        change(&mut config.instruments[0].instrument);
        config.listen.set_port(0);
        config.capacity = Capacity::new(1000, 16, 16);
        let mut options = Options::default();
        options.clock = Clock::starting_at(START_NS);
        let venue = Venue::start(folder.path(), &config, options).unwrap();
        for entry in fs::read_dir(folder.path().join("logins")).unwrap() {
            let path = entry.unwrap().path();
            let mut login = Login::load(&path).unwrap();
            login.address = venue.address();
            fs::remove_file(path).unwrap();
            login.write(folder.path()).unwrap();
        }
        Example { venue, folder }
    }

    fn order(&self, words: &str) -> Command {
        let mut command = uncross();
        command.current_dir(self.folder.path()).arg("order").args(words.split_whitespace());
        command
    }

    /// What a member's command prints, on standard error if its exit status is 2.
    #[track_caller]
    fn text(&self, member: &str, words: &str, status: i32) -> String {
        printed(&mut self.order(&format!("--login logins/{member}.toml {words}")), status)
    }

    #[track_caller]
    fn json(&self, member: &str, words: &str, status: i32) -> Value {
        serde_json::from_str(&self.text(member, &format!("{words} --json"), status)).unwrap()
    }

    /// The one order that a command is about.
    #[track_caller]
    fn one(&self, member: &str, words: &str) -> Value {
        let [order] =
            self.json(member, words, 0)["orders"].as_array().unwrap().clone().try_into().unwrap();
        order
    }
}

fn uncross() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    command.env_clear();
    command
}

#[track_caller]
fn printed(command: &mut Command, status: i32) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{command:?}: {output:?}");
    let (text, other) =
        if status == 2 { (output.stderr, output.stdout) } else { (output.stdout, output.stderr) };
    assert_eq!(String::from_utf8_lossy(&other), "");
    String::from_utf8(text).unwrap()
}

#[test]
fn an_order_is_entered_traded_changed_listed_and_cancelled() {
    let example = Example::start();
    assert_eq!(example.text("ALPHA", "list", 0), "no live orders\n");
    assert_eq!(example.one("ALPHA", "buy TEST 100 99.50 --gtc --id 7")["order_id"], 1000);
    assert_eq!(
        example.text("BETA", "sell test 40 99 --ioc", 0),
        "  order  instrument  side  quantity  price  executed  open  status  options\n   \
         2000  TEST        sell        40     99        40     0  filled  ioc\n\
         trade 1: 40 at 99.5 for order 2000\n"
    );
    let changed = json!({
        "order_id": 1000, "client_order_id": 7, "security_id": 1, "symbol": "TEST", "side": "buy",
        "quantity": 100, "price": "99.6", "options": ["gtc"], "status": "partly-filled",
        "executed": 40, "open": 60, "fills": [],
    });
    assert_eq!(example.one("ALPHA", "change 1000 --price 99.6"), changed);
    assert_eq!(example.one("ALPHA", "list"), changed);
    let cancelled = example.one("ALPHA", "cancel 1000");
    assert_eq!([&cancelled["status"], &cancelled["open"]], [&json!("cancelled"), &json!(0)]);
    assert_eq!(example.json("ALPHA", "list", 0), json!({ "orders": [], "rejected": [] }));
}

#[test]
fn each_option_reaches_the_venue_and_survives_a_change() {
    let example = Example::start();
    let orders = [
        ("buy 1 1000 99 --peak 100", "peak=100"),
        ("buy 1 1000 99 --boc --gtd 2027-02-01", "boc gtd=2027-02-01"),
        ("buy 1 1000 market --stop 105", "stop=105"),
        ("sell 1 1000 market --trail 2%", "stop=98 trail=2%"),
        ("sell 1 1000 110 --oco-stop 90", "oco-stop=90"),
        ("sell 1 1000 110 --only closing", "only=closing"),
        ("sell 1 1000 110 --self-match 4", "self-match=4"),
    ];
    for (words, _) in orders {
        let number = &example.one("ALPHA", words)["order_id"];
        assert_eq!(example.one("ALPHA", &format!("change {number} --quantity 900"))["open"], 900);
    }
    let listed = example.json("ALPHA", "list", 0);
    let options = listed["orders"].as_array().unwrap().iter().map(|order| &order["options"]);
    assert_eq!(
        Vec::from_iter(options.cloned()),
        orders.map(|(_, options)| json!(Vec::from_iter(options.split(' '))))
    );
    assert_eq!(example.one("ALPHA", "change 1000 --peak 50")["options"], json!(["peak=50"]));
    assert_eq!(example.text("ALPHA", "cancel --all", 0).matches("cancelled").count(), orders.len());
    assert_eq!(example.text("ALPHA", "cancel --all", 0), "no live orders\n");
}

#[test]
fn terms_that_eti_has_no_field_for_are_entered_changed_and_restated() {
    let example = Example::start_with(|it| {
        (it.profile, it.reasonability) = (Profile::Xetra13, false);
        it.top_plus_value = Some(Price::whole(1_000_000));
    });
    for (words, options) in [
        ("buy 1 1000 98 --top", "top"),
        ("buy 1 1000 97 --top-plus", "top+"),
        ("buy 1 1000 99 --midpoint --min-qty 50 --gtc", "midpoint min-qty=50 gtc"),
        ("buy 1 1000 99 --on 2504978>=150.5", "on=2504978>=150.5"),
        ("buy 1 1000 99 --strike 95", "strike=95"),
        ("sell 1 1000 110 --oco-stop 90 --oco-limit 89", "oco-stop=90 oco-limit=89"),
        ("sell 1 1000 market --stop 90 --trailing", "stop=90 trail=10"),
        ("sell 1 1000 110 --only main-phase", "only=main-phase"),
        ("sell 1 1000 110 --only end-of-day", "only=end-of-day"),
        ("sell 1 1000 110 --self-match-action cancel-both", "self-match-action=cancel-both"),
    ] {
        let number = &example.one("ALPHA", words)["order_id"];
        assert_eq!(example.one("ALPHA", &format!("change {number} --quantity 900"))["open"], 900);
        let listed = example.json("ALPHA", "list", 0);
        let last = listed["orders"].as_array().unwrap().last().unwrap();
        assert_eq!(last["options"], json!(Vec::from_iter(options.split(' '))));
    }
    assert_eq!(example.one("BETA", "sell 1 5 market --market-to-limit")["fills"][0]["price"], "98");
    assert!(example.text("BETA", "buy 1 5 99 --accept-surplus --ioc", 1).contains("AUC-15"));
    assert!(example.text("BETA", "buy 1 5 99 --cross", 1).contains("CON-9"));
    assert!(example.text("BETA", "request-cross TEST 5", 0).contains("the cross is announced"));
}

#[test]
fn a_refusal_names_its_rule_and_exits_with_1() {
    let example = Example::start();
    assert!(example.text("ALPHA", "buy TEST 1 99.999", 1).starts_with("refused: INS-3: "));
    assert_eq!(example.json("ALPHA", "buy TEST 1 99 --hidden", 1)["rejected"][0]["rule"], "ORD-14");
    assert!(example.text("ALPHA", "buy 99 1 99", 1).contains("SecurityID 99 is not an instrument"));
    example.one("ALPHA", "buy TEST 1 99 --client 5");
    assert!(example.text("ALPHA", "change 1000 --price 98", 1).contains("order 1000: ORD-2"));
    assert_eq!(example.one("ALPHA", "change 1000 --price 98 --client 5")["price"], "98");
    for words in ["cancel 1000", "change 1000 --price 1"] {
        assert!(example.text("BETA", words, 1).starts_with("refused for order 1000: MOD-8"));
    }
    let partly = example.json("ALPHA", "cancel 5 1000 1000", 1);
    assert_eq!(partly["orders"].as_array().unwrap().len(), 1);
    assert_eq!(partly["rejected"][0]["order_id"], 5);
}

#[test]
fn bad_input_names_its_cause_and_enters_nothing() {
    let example = Example::start();
    for (words, cause) in [
        ("buy NOPE 1 99", "no instrument \"NOPE\""),
        ("buy TEST 0 99", "a whole number from 1"),
        ("buy TEST -5 99", "a whole number from 1"),
        ("buy TEST 1,000 99", "digits only"),
        ("buy TEST 1 99,5", "like 12.50"),
        ("buy TEST 1 0.000000001", "8 decimals"),
        ("buy TEST 1 79228162514264337593543950335", "up to 1000000000"),
        ("buy TEST 1 99 --gtd 1.2.2027", "--gtd"),
        ("buy TEST 1 99 --ioc --gtc", "cannot be used with"),
        ("buy TEST 1 99 --peak 1 --stop 3", "cannot be used with"),
        ("buy TEST 1 99 --hidden --peak 3", "cannot be used with"),
        ("buy TEST 1 99 --trail 1", "--trail needs the price `market`"),
        ("buy TEST 1 market --trail 1.23456%", "up to 4 decimals"),
        ("buy TEST 1 market --oco-stop 101", "--oco-stop needs a limit"),
        ("buy TEST 9 99 --peak-range 1..2", "need --peak"),
        ("buy TEST 9 99 --min-qty 2", "--min-qty needs --midpoint"),
        ("buy TEST 9 99 --oco-limit 2", "--oco-limit needs --oco-stop"),
        ("buy TEST 9 99 --midpoint --strike 2", "cannot be used with"),
        ("buy TEST 9 99 --market-to-limit", "needs the price `market`"),
        ("buy TEST 9 99 --on 5=3", ">= or <="),
        ("list --address nowhere", "is not a HOST:PORT"),
        ("list --user-password wrong", "Username or Password is wrong"),
    ] {
        let text = example.text("ALPHA", words, 2);
        assert!(text.contains(cause), "{words}: {text}");
    }
    assert!(example.text("NOBODY", "list", 2).contains("NOBODY.toml"));
    assert!(
        printed(&mut example.order("list"), 2).contains("give --login FILE, or else --address")
    );
    assert!(printed(&mut example.order("list --login ."), 2).contains("is a folder"));
    assert_eq!(example.text("ALPHA", "list", 0), "no live orders\n");
}

#[test]
fn an_address_and_credentials_do_without_a_folder() {
    let example = Example::start();
    let login = Login::load(&example.folder.path().join("logins/BETA.toml")).unwrap();
    let run = |words: &str, status| {
        let (address, session, user) = (example.venue.address(), login.session, login.user);
        let words = format!("{words} --address {address} --session {session} --user {user}");
        let mut command = example.order(&words);
        command.env("UNCROSS_SESSION_PASSWORD", login.session_password.as_str());
        printed(command.env("UNCROSS_USER_PASSWORD", login.user_password.as_str()), status)
    };
    assert!(run("sell TEST 5 101", 2).contains("use its security id"));
    assert!(run("sell 1 5 101", 0).contains("1000  1           sell"));
    assert!(run("list --venue .", 0).contains("1000  TEST        sell"));
    assert!(!run("--help", 0).contains(login.user_password.as_str()));
}
