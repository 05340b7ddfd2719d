//! Enters an order, changes it, and cancels all that is left in its instrument.
//!
//! `cargo run -p uncross-client --example trade -- venue/logins/ALPHA.toml 1 100`

mod login;

use std::io::Write;

use uncross_client::{Client, MassCancel, Report, Security};
use uncross_core::{OrderRef, Price, Side, Terms};

fn main() -> login::Result {
    run(&Vec::from_iter(std::env::args().skip(1)), &mut std::io::stdout())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> login::Result {
    let [file, security_id, price] = arguments else {
        return Err("give a login file, a security id and a whole price".into());
    };
    let (security, price) =
        (Security::new(security_id.parse()?, None), Price::whole(price.parse()?));
    let (address, logon) = login::read(file)?;
    let mut client = Client::connect(address, &logon)?;

    // The venue deletes an order that is not persistent if this program dies.
    let mut terms = Terms::new(100, Some(price));
    terms.persistent = false;
    let request = client.enter(security, None, Side::Buy, &terms)?;
    let order = match client.answer(request)? {
        Report::Order(order) => order,
        other => return Err(format!("the order was not taken: {other:?}").into()),
    };
    writeln!(out, "order {} is {}, with {} open", order.order_id, order.status, order.open)?;
    for fill in &order.fills {
        writeln!(out, "bought {} at {}", fill.quantity, fill.price)?;
    }

    // Requests need not wait for each other.
    terms.quantity = 80;
    let change =
        client.replace(security, OrderRef::Order(order.order_id), None, Side::Buy, &terms)?;
    let cancel = client.cancel_orders(&MassCancel::instrument(security))?;
    for request in [change, cancel] {
        match client.answer(request)? {
            Report::Order(order) => writeln!(out, "it now has {} open", order.open)?,
            Report::Cancelled(answer) => writeln!(out, "{} cancelled", answer.orders.len())?,
            other => writeln!(out, "{other:?}")?,
        }
    }
    client.log_out()?;
    Ok(())
}
