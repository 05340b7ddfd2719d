//! Quotes around a price, and again after each fill and each request for quote. It ends after so
//! many seconds without a report.
//!
//! `cargo run -p uncross-client --example market_maker -- venue/logins/ALPHA.toml 1 1 100 60`

mod login;

use std::io::Write;
use std::time::Duration;

use uncross_client::{Client, Quote, Report, Security};
use uncross_core::Price;

const SIZE: u64 = 100;

fn main() -> login::Result {
    run(&Vec::from_iter(std::env::args().skip(1)), &mut std::io::stdout())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> login::Result {
    let [file, security_id, product_id, price, seconds] = arguments else {
        return Err("give a login file, a security id, its product id, a whole price, and a number of seconds".into());
    };
    let (product_id, price) = (product_id.parse::<u32>()?, price.parse::<i32>()?);
    let security = Security::new(security_id.parse()?, product_id);
    let [bid, ask] = [-1, 1].map(|step| (Price::whole(price.saturating_add(step)), SIZE));
    let (quote, quiet) = ([Quote::new(security, bid, ask)], Duration::from_secs(seconds.parse()?));
    let (address, logon) = login::read(file)?;
    let mut client = Client::connect(address, &logon)?;

    let mut quote_id = 1;
    client.quote(quote_id, &quote)?;
    while let Some(report) = client.wait(quiet)? {
        match (&report, report.fills()) {
            (Report::Quoted(answer), _) if answer.refused.is_empty() => continue,
            (Report::Quoted(_) | Report::Rejected(_), _) => {
                return Err(format!("{report:?}").into());
            }
            (Report::QuoteRequested(it), _) => writeln!(out, "{} asks for a quote", it.member)?,
            (Report::Quote(it), [fill]) => {
                writeln!(out, "{} {} at {}", it.side, fill.quantity, fill.price)?
            }
            _ => continue,
        }
        quote_id += 1;
        client.quote(quote_id, &quote)?;
    }
    let request = client.cancel_quotes(product_id, None)?;
    client.answer(request)?;
    writeln!(out, "withdrawn after {quote_id} quotes")?;
    client.log_out()?;
    Ok(())
}
