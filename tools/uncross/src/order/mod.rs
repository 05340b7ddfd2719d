//! `uncross order`: a member's terminal.

pub(crate) mod login;
mod outcome;
pub(crate) mod terms;

use std::process::ExitCode;

use anyhow::Context;
use clap::Subcommand;
use uncross_client::{Client, Error, LiveOrder, Report, Security};
use uncross_core::{OrderId, OrderRef, Side, Terms};

use crate::output::{Format, note};
pub(crate) use login::Instruments;
use outcome::{Order, Outcome};
use terms::{Limit, Options};

/// How many cancels are on their way at once.
const CANCELS_IN_FLIGHT_MAX: usize = 1000;
const UNKNOWN_FATE: &str = "the request may have taken effect, which `order list` will show";
const EXAMPLES: &str = "\
Examples:
  uncross order --login venue/logins/ALPHA.toml buy TEST 100 99.50
  uncross order --login venue/logins/BETA.toml sell TEST 40 market --ioc
  uncross order --login venue/logins/ALPHA.toml change 1000 --price 99.60
  uncross order --login venue/logins/ALPHA.toml list

Exit status is 1 if the venue refuses a request, and 2 if it cannot be asked.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    login: login::Args,
}

#[derive(Subcommand)]
enum Action {
    /// Enter a buy order
    Buy(New),
    /// Enter a sell order
    Sell(New),
    /// Change a live order. Terms that are not named stay, but for the codes of the parties
    Change(Change),
    /// Cancel live orders
    Cancel {
        /// The orders' numbers
        #[arg(value_name = "ORDER", required_unless_present = "all")]
        orders: Vec<u64>,
        /// Cancel all of the session's orders
        #[arg(long, conflicts_with = "orders")]
        all: bool,
    },
    /// List the session's live orders
    List,
    /// Announce a cross, whose orders follow with --cross in 5 to 35 seconds
    RequestCross {
        /// A symbol, ISIN or security id
        instrument: String,
        /// How much
        #[arg(value_parser = terms::quantity)]
        quantity: u64,
    },
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
struct New {
    /// A symbol, ISIN or security id
    instrument: String,
    /// How much
    #[arg(value_parser = terms::quantity)]
    quantity: u64,
    /// The limit, or `market`
    price: Limit,
    /// Take part in trade-at-close
    #[arg(long)]
    trade_at_close: bool,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
struct Change {
    /// The order's number
    order: u64,
    /// The new total, with what has traded
    #[arg(long, value_parser = terms::quantity)]
    quantity: Option<u64>,
    /// The new limit, or `market`
    #[arg(long)]
    price: Option<Limit>,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (gateways, logon) = args.login.logon()?;
    let instruments = args.login.instruments();
    // Bad input is found before the venue is asked.
    let new = match &args.action {
        Action::Buy(new) => Some(new.order(Side::Buy, &instruments, logon.user)?),
        Action::Sell(new) => Some(new.order(Side::Sell, &instruments, logon.user)?),
        _ => None,
    };
    let cross = match &args.action {
        Action::RequestCross { instrument, quantity } => {
            Some((instruments.find(instrument)?, *quantity))
        }
        _ => None,
    };
    let named = new.as_ref().map(|it| it.0).or(cross.map(|it| it.0));
    let own = named.map(|it| instruments.gateway(&gateways, it.security_id)).transpose()?;
    let (mut outcome, mut new) = (Outcome::default(), new);
    for (place, nodes) in gateways.iter().enumerate().filter(|it| own.is_none_or(|own| own == it.0))
    {
        // An order's number ends in its partition. The last gateway gets any that is too high.
        let is_here =
            |id: &u64| usize::from(OrderId(*id).partition()).min(gateways.len() - 1) == place;
        let numbers: Vec<_> = args.action.orders().iter().copied().filter(is_here).collect();
        if numbers.is_empty() && !args.action.orders().is_empty() {
            continue;
        }
        let shown = || Vec::from_iter(nodes.iter().map(ToString::to_string)).join(", ");
        let client = Client::connect_any(nodes, &logon)
            .with_context(|| format!("cannot log session {} on at {}", logon.session, shown()))?;
        let mut terminal = Terminal { client, outcome };
        match (&args.action, new.take(), cross) {
            (_, Some((security, order)), _) => terminal.enter(security, order)?,
            (Action::Change(change), ..) => terminal.change(change, logon.user)?,
            (Action::Cancel { all, .. }, ..) => terminal.cancel(&numbers, *all)?,
            (.., Some((security, quantity))) => terminal.request_cross(security, quantity)?,
            _ => terminal.list(),
        }
        outcome = terminal.log_out();
    }
    outcome.name(&instruments);
    Format { json: args.json }.print(&outcome)?;
    Ok(if outcome.rejected.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Action {
    /// The numbers of the orders that it names.
    fn orders(&self) -> &[u64] {
        match self {
            Action::Change(change) => std::slice::from_ref(&change.order),
            Action::Cancel { orders, .. } => orders,
            _ => &[],
        }
    }
}

impl New {
    fn order(
        &self,
        side: Side,
        instruments: &Instruments,
        user: u32,
    ) -> anyhow::Result<(Security, Order)> {
        let security = instruments.find(&self.instrument)?;
        let mut terms = Terms::new(self.quantity, self.price.0);
        terms.trade_at_close = self.trade_at_close;
        self.options.apply(&mut terms, user)?;
        Ok((security, Order::new(security.security_id, self.options.id, side, terms)))
    }
}

struct Terminal {
    client: Client,
    outcome: Outcome,
}

impl Terminal {
    fn enter(&mut self, security: Security, order: Order) -> anyhow::Result<()> {
        let request = self.client.enter(security, order.client_order_id, order.side, &order.terms);
        self.settle(request, order)
    }

    fn change(&mut self, change: &Change, user: u32) -> anyhow::Result<()> {
        let Some(live) = self.live(&[change.order]).pop() else { return Ok(()) };
        let mut order = Order::from(&live);
        order.terms.quantity = change.quantity.unwrap_or(live.terms.quantity);
        order.terms.limit = change.price.map_or(live.terms.limit, |price| price.0);
        change.options.apply(&mut order.terms, user)?;
        let (security, reference) = address(&live);
        let id = change.options.id;
        let request = self.client.replace(security, reference, id, live.side, &order.terms);
        self.settle(request, order)
    }

    fn cancel(&mut self, numbers: &[u64], all: bool) -> anyhow::Result<()> {
        let orders = if all { self.client.restated().to_vec() } else { self.live(numbers) };
        for orders in orders.chunks(CANCELS_IN_FLIGHT_MAX) {
            let cancel = |(security, reference)| self.client.cancel(security, reference);
            let requests: Vec<_> = orders.iter().map(address).map(cancel).collect();
            for (request, order) in requests.into_iter().zip(orders) {
                self.settle(request, order.into())?;
            }
        }
        Ok(())
    }

    fn request_cross(&mut self, security: Security, quantity: u64) -> anyhow::Result<()> {
        let request = self.client.request_cross(security, quantity)?;
        match self.client.answer(request).context("the cross request may stand")? {
            Report::Rejected(rejection) => self.outcome.refused(None, &rejection),
            _ => self.outcome.cross_requested = true,
        }
        Ok(())
    }

    fn list(&mut self) {
        self.outcome.orders.extend(self.client.restated().iter().map(Order::from));
        self.outcome.orders.sort_by_key(|order| order.order_id);
    }

    /// The orders with these numbers. Any other number is refused here, as ETI needs an
    /// instrument with each request.
    fn live(&mut self, numbers: &[u64]) -> Vec<LiveOrder> {
        let mut wanted: std::collections::BTreeSet<_> = numbers.iter().copied().collect();
        let found = self.client.restated().iter().filter(|order| wanted.remove(&order.order_id.0));
        let found = found.copied().collect();
        wanted.into_iter().for_each(|number| self.outcome.not_live(OrderId(number)));
        found
    }

    fn settle(&mut self, request: Result<u32, Error>, mut order: Order) -> anyhow::Result<()> {
        match self.client.answer(request?).context(UNKNOWN_FATE)? {
            Report::Order(report) => {
                order.update(&report);
                self.outcome.orders.push(order);
            }
            Report::Rejected(rejection) => self.outcome.refused(order.order_id, &rejection),
            other => anyhow::bail!("the venue answered with {other:?}: {UNKNOWN_FATE}"),
        }
        Ok(())
    }

    /// Takes in what has happened since each answer, such as a stop that was triggered at once.
    fn log_out(mut self) -> Outcome {
        match self.client.log_out() {
            Ok(reports) => self.outcome.follow(&reports),
            Err(error) => note(format_args!("warning: cannot log out: {error}")),
        }
        self.outcome
    }
}

fn address(order: &LiveOrder) -> (Security, OrderRef) {
    (Security::new(order.security_id, order.product_id), OrderRef::Order(order.order_id))
}
