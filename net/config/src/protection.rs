//! The columns of `members.csv` that limit a member.

use std::fmt::Display;
use std::net::IpAddr;

use ipnet::IpNet;
use uncross_core::{Capacity, QUANTITY_MAX};

use crate::Member;
use crate::members::agree;
use crate::report::quoted;
use crate::table::Row;
use crate::value::unless;

const NETWORKS_MAX: usize = 256;

/// A value and its line, once a row has given it.
type Said<T> = Option<(T, usize)>;

/// What a member's rows have said of its limits.
#[derive(Default)]
pub(crate) struct Protection {
    quantity: Said<Option<u64>>,
    value: Said<Option<uncross_core::Amount>>,
    open_orders: Said<Option<u32>>,
    message_rate: Said<Option<u32>>,
    addresses: Said<Vec<IpNet>>,
}

impl Protection {
    pub(crate) fn read(&mut self, row: Row) {
        let number = row.table.notation;
        for column in ["order_quantity_max", "order_value_max", "open_orders_max"] {
            row.refuse_split_number(column);
        }
        agree(row, "order_quantity_max", &mut self.quantity, |text| {
            unless("off", text, |text| number.whole(text, 1..=QUANTITY_MAX))
        });
        agree(row, "order_value_max", &mut self.value, |text| {
            unless("off", text, |text| match number.price(text)? {
                value if value.raw() > 0 => Ok(value),
                _ => Err("must be above zero, or off".to_owned()),
            })
        });
        agree(row, "open_orders_max", &mut self.open_orders, |text| {
            unless("off", text, |text| number.whole(text, 1..=Capacity::ORDERS_MAX))
        });
        agree(row, "message_rate_max", &mut self.message_rate, |text| {
            unless("off", text, |text| number.whole(text, 1..=10_000_000))
        });
        agree(row, "addresses", &mut self.addresses, networks);
    }

    pub(crate) fn apply_to(self, member: &mut Member) {
        let limits = &mut member.firm.limits;
        limits.quantity = self.quantity.unwrap_or_default().0;
        limits.value = self.value.unwrap_or_default().0;
        limits.open_orders = self.open_orders.unwrap_or_default().0;
        member.message_rate_max = self.message_rate.unwrap_or_default().0;
        member.addresses = self.addresses.unwrap_or_default().0;
    }
}

/// The headings and cells that [`Protection::read`] reads back.
pub(crate) fn cells(member: &Member) -> [(&'static str, String); 5] {
    fn cell(value: Option<impl Display>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let limits = member.firm.limits;
    let addresses: Vec<_> = member.addresses.iter().map(IpNet::to_string).collect();
    [
        ("order_quantity_max", cell(limits.quantity)),
        ("order_value_max", cell(limits.value)),
        ("open_orders_max", cell(limits.open_orders)),
        ("message_rate_max", cell(member.message_rate_max)),
        ("addresses", addresses.join(" ")),
    ]
}

fn networks(text: &str) -> Result<Vec<IpNet>, String> {
    if text.eq_ignore_ascii_case("any") {
        return Ok(Vec::new());
    }
    let words = text.split(|c: char| c.is_whitespace() || ",;".contains(c));
    let words = words.filter(|word| !word.is_empty()).take(NETWORKS_MAX + 1);
    match words.map(network).collect::<Result<Vec<_>, _>>()? {
        all if (1..=NETWORKS_MAX).contains(&all.len()) => Ok(all),
        _ => Err(format!("must be 1 to {NETWORKS_MAX} addresses or networks, or any")),
    }
}

fn network(text: &str) -> Result<IpNet, String> {
    // The standard library refuses `010.0.0.1`, which some programs read as octal.
    let (address, length) = text.split_once('/').map_or((text, None), |(a, l)| (a, Some(l)));
    let parsed = address.parse().ok().and_then(|address: IpAddr| match length {
        None => Some(IpNet::from(address)),
        Some(length) => IpNet::new(address, length.parse().ok()?).ok(),
    });
    let shown = quoted(text);
    match parsed {
        None => Err(format!("{shown} is no address or network, such as 192.0.2.0/24")),
        Some(net) if net.addr().to_canonical() != net.addr() => {
            Err(format!("{shown} is an IPv4 address; write it as {}", net.addr().to_canonical()))
        }
        Some(net) if net != net.trunc() => {
            Err(format!("{shown} could be {} or {}; write it so", net.addr(), net.trunc()))
        }
        Some(net) => Ok(net),
    }
}
