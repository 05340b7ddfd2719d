//! `uncross load`: drives a venue that is running, as one of its members.

use std::num::NonZero;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use uncross_bench::Load;
use uncross_core::{Instrument, Price, Profile, TickTable};

use crate::bench;
use crate::order::login::{self, Instruments};
use crate::order::terms::price;
use crate::output::{self, Format};
use crate::serve::stop_on_signals;

#[derive(clap::Args)]
#[command(after_help = "\
The orders are real, and trade with other members'. Those that still rest go at the end.

Example:
  uncross load --login venue/logins/ALPHA.toml TEST --rate 1000 --seconds 10")]
pub(crate) struct Args {
    /// Symbols, ISINs or security ids
    #[arg(required = true, value_name = "INSTRUMENT")]
    instruments: Vec<String>,
    /// Send N requests a second, and time each from when it was due [default: as fast as it can]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    rate: Option<u32>,
    /// Send for this long
    #[arg(long, value_name = "N", value_parser = bench::seconds, default_value = "5")]
    seconds: Duration,
    /// The price that orders stay near [default: the reference in the venue's folder]
    #[arg(long, value_parser = price)]
    price: Option<Price>,
    /// The tick of an instrument that is not in the venue's folder
    #[arg(long, value_parser = price, default_value = "0.01")]
    tick: Price,
    /// Its lot
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    lot: u32,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    login: login::Args,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let ((gateways, logon), known) = (args.login.logon()?, args.login.instruments());
    let mut load = Load::new(Vec::new(), logon, Vec::new());
    for name in &args.instruments {
        let new = args.instrument(name, &known)?;
        let is_new = load.instruments.iter().all(|other| other.security_id != new.security_id);
        ensure!(is_new, "{name:?} is named twice");
        let nodes = &gateways[known.gateway(&gateways, new.security_id)?];
        ensure!(
            load.nodes.is_empty() || load.nodes == *nodes,
            "{name:?} is at another gateway: run a `load` for each"
        );
        load.nodes.clone_from(nodes);
        load.instruments.push(new);
    }
    (load.rate, load.duration) = (args.rate.and_then(NonZero::new), args.seconds);
    load.stop = stop_on_signals().context("cannot handle signals")?;
    output::note(format_args!(
        "driving {} for {:?}",
        Vec::from_iter(load.nodes.iter().map(ToString::to_string)).join(", "),
        load.duration
    ));
    let outcome = load.run();
    let all_refused = outcome.as_ref().is_ok_and(|results| results.rejected == results.sent);
    let status = bench::conclude(outcome, args.format)?;
    if all_refused {
        output::note("error: the venue refused every request");
        return Ok(ExitCode::FAILURE);
    }
    Ok(status)
}

impl Args {
    fn instrument(&self, name: &str, known: &Instruments) -> anyhow::Result<Instrument> {
        let security_id = known.find(name)?.security_id;
        let mut instrument = match (known.definition(security_id), self.price) {
            (Some(instrument), _) => instrument.clone(),
            (None, Some(price)) => {
                let ticks = TickTable::fixed(self.tick).context("--tick")?;
                let mut instrument = Instrument::new(security_id, Profile::default(), ticks, price);
                (instrument.product_id, instrument.lot) = (0, self.lot);
                instrument
            }
            (None, None) => {
                bail!("instrument {security_id} has no known price: give --price, or --venue")
            }
        };
        instrument.reference = self.price.unwrap_or(instrument.reference);
        Ok(instrument)
    }
}
