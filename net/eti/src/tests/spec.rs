//! Our layouts, values and messages against Deutsche Börse's XML.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};

use super::*;

fn read(name: &str) -> String {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let shared = std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from);
    let path = shared.join("specs/t7").join(name);
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

struct Spec<'a> {
    messages: HashMap<u16, Node<'a, 'a>>,
    /// By plain name.
    types: HashMap<String, Node<'a, 'a>>,
}

/// Makes `ClOrdID` and `cl_ord_id` the same.
fn plain(name: &str) -> String {
    name.replace('_', "").to_lowercase()
}

fn get<'a>(node: Node<'a, 'a>, attribute: &str) -> &'a str {
    node.attribute(attribute).unwrap_or_default()
}

fn number(node: Node<'_, '_>, attribute: &str) -> usize {
    node.attribute(attribute).unwrap().parse().unwrap()
}

/// The fields of a message or group, without any groups or text that follow them.
fn members<'a>(node: Node<'a, 'a>) -> Vec<Node<'a, 'a>> {
    let fixed =
        |it: &Node| it.is_element() && !it.has_attribute("counter") && !it.has_attribute("hidden");
    let flat = |it: Node<'a, 'a>| if it.has_tag_name("Group") { members(it) } else { vec![it] };
    node.children().filter(fixed).flat_map(flat).collect()
}

impl<'a> Spec<'a> {
    fn new(xml: &'a Document<'a>) -> Spec<'a> {
        let all = |tag| xml.descendants().filter(move |it| it.has_tag_name(tag));
        Spec {
            messages: all("ApplicationMessage")
                .map(|it| (number(it, "numericID") as u16, it))
                .collect(),
            types: all("DataType").map(|it| (plain(get(it, "name")), it)).collect(),
        }
    }

    fn type_of(&self, member: Node<'a, 'a>) -> Node<'a, 'a> {
        self.types[&plain(get(member, "type"))]
    }

    fn marker(&self, member: Node<'a, 'a>) -> Vec<u8> {
        let data_type = self.type_of(member);
        let value = u128::from_str_radix(&get(data_type, "noValue")[2..], 16).unwrap();
        let mut marker = value.to_le_bytes().to_vec();
        marker.resize(number(data_type, "size"), 0);
        marker
    }

    /// A value as it lies on the wire.
    fn value(&self, data_type: Node<'a, 'a>, value: Node<'a, 'a>) -> Vec<u8> {
        let mut bytes = match get(data_type, "rootType") {
            "String" => get(value, "value").as_bytes().to_vec(),
            _ => number(value, "value").to_le_bytes().to_vec(),
        };
        bytes.resize(number(data_type, "size"), 0);
        bytes
    }

    fn check_layout(&self, node: Node<'a, 'a>, describe: Describe) {
        let members = members(node);
        let start = number(members[0], "offset");
        let theirs = members
            .iter()
            .map(|&it| (plain(get(it, "name")), number(it, "offset") - start, self.marker(it)));
        let ours = fields(describe).into_iter().map(|(name, offset, marker)| match name {
            "body_len" | "template_id" => (plain(name), offset, vec![0xff; marker.len()]),
            _ => (plain(name), offset, marker),
        });
        assert_eq!(Vec::from_iter(ours), Vec::from_iter(theirs), "{}", get(node, "name"));
    }

    fn check_fields(&self, node: Node<'a, 'a>, bytes: &mut &[u8], seen: &Seen) {
        for member in members(node) {
            let (name, marker) = (get(member, "name"), self.marker(member));
            let field = bytes.split_off(..marker.len()).unwrap();
            // A text has no value if its first byte is zero, and tshark reads data the same way.
            let is_text = ["String", "data"].contains(&get(self.type_of(member), "rootType"));
            match (get(member, "usage"), if is_text { field[0] == 0 } else { field == marker }) {
                ("mandatory", true) => panic!("{name} is missing from {seen:?}"),
                ("unused", false) => panic!("{name} is set in {seen:?}"),
                (_, true) => continue,
                _ => {}
            }
            let values = member.children().filter(Node::is_element);
            let values = Vec::from_iter(values.map(|it| self.value(self.type_of(member), it)));
            assert!(values.is_empty() || values.iter().any(|it| it == field), "{name} in {seen:?}");
        }
    }

    fn check_message(&self, seen: &Seen) {
        let (node, mut bytes) =
            (self.messages[&(seen.number("template_id").unwrap() as u16)], &seen.bytes[..]);
        self.check_fields(node, &mut bytes, seen);
        for tail in node.children().filter(|it| it.has_attribute("counter")) {
            let counter =
                members(node).into_iter().find(|it| get(*it, "name") == get(tail, "counter"));
            let counter = &seen.bytes[number(counter.unwrap(), "offset")..];
            if tail.has_tag_name("Group") {
                assert!(usize::from(counter[0]) <= number(tail, "cardinality"), "{seen:?}");
                (0..counter[0]).for_each(|_| self.check_fields(tail, &mut bytes, seen));
            } else {
                let text = bytes.split_off(..seen.text().len()).unwrap();
                assert!(
                    text.iter().all(|it| (b' '..=b'~').contains(it) && *it != b'|'),
                    "{seen:?}"
                );
            }
        }
        assert!(bytes.len() < 8 && bytes.iter().all(|&byte| byte == 0), "{seen:?}");
    }
}

fn with_spec(test: impl FnOnce(&Spec<'_>)) {
    let text = read("eti_Cash.xml");
    test(&Spec::new(&Document::parse(&text).unwrap()));
}

#[test]
#[ignore = "needs ../shared/specs"]
fn every_layout_has_the_specification_s_fields_offsets_and_markers() {
    with_spec(|spec| {
        for &(template, name, describe) in requests::ALL.iter().chain(reports::ALL) {
            assert_eq!(plain(name), plain(get(spec.messages[&template], "name")));
            spec.check_layout(spec.messages[&template], describe);
        }
        for (template, describe) in [
            (OrderExecResponse::TEMPLATE, Fill::describe as Describe),
            (OrderExecNotification::TEMPLATE, Fill::describe),
            (MassQuoteRequest::TEMPLATE, QuoteEntry::describe),
            (MassQuoteResponse::TEMPLATE, QuoteEntryAck::describe),
            (QuoteExecutionReport::TEMPLATE, QuoteEvent::describe),
            (EnterTesTradeRequest::TEMPLATE, SideAlloc::describe),
            (TesBroadcast::TEMPLATE, SideAllocStatus::describe),
            (DeleteAllOrderResponse::TEMPLATE, AffectedOrder::describe),
        ] {
            let groups =
                spec.messages[&template].children().filter(|it| it.has_attribute("counter"));
            let group = groups.into_iter().find(|it| get(*it, "name") != "NotAffectedOrdersGrp");
            spec.check_layout(group.unwrap(), describe);
        }
    });
}

#[test]
#[ignore = "needs ../shared/specs"]
fn every_named_value_is_the_specification_s() {
    with_spec(|spec| {
        for &(field, name, value) in values::ALL {
            let data_type = spec.types[&plain(field)];
            let theirs = data_type.children().find(|it| plain(get(*it, "name")) == plain(name));
            let theirs = spec.value(data_type, theirs.unwrap_or_else(|| panic!("{field} {name}")));
            assert_eq!(value.to_le_bytes()[..theirs.len()], theirs, "{field} {name}");
        }
    });
}

#[test]
#[ignore = "needs ../shared/specs"]
fn every_message_of_random_days_has_its_mandatory_fields_and_only_allowed_values() {
    let (mut rig, alpha, _) = two_members();
    rig.send(alpha, UserLogoutRequest { username: 101.into(), ..Layout::EMPTY });
    let mut seen = rig.take(alpha);
    seen.extend((0..12).flat_map(|seed| day::play(Profile::ALL[seed as usize % 4], seed)));
    seen.extend((0..4).flat_map(mutation::play));
    seen.extend([errands::off_book_day(), recovery::reviewed_trades()].concat());
    with_spec(|spec| seen.iter().for_each(|seen| spec.check_message(seen)));
    let names = BTreeSet::from_iter(seen.iter().map(|seen| seen.name));
    assert_eq!(names, reports::ALL.iter().map(|it| it.1).collect());
}

#[test]
#[ignore = "needs ../shared/specs"]
fn every_other_request_is_told_that_it_is_not_served() {
    let (mut rig, alpha, _) = two_members();
    with_spec(|spec| {
        let is_request = |node| members(node).iter().any(|it| get(*it, "name") == "SenderSubID");
        let is_served = |template| requests::ALL.iter().any(|it| it.0 == template);
        for (&template, &node) in &spec.messages {
            if is_request(node) && !is_served(template) {
                let mut bytes =
                    Vec::from_iter(members(node).iter().flat_map(|it| spec.marker(*it)));
                let length = bytes.len().next_multiple_of(8);
                bytes.resize(length, 0);
                bytes[..4].copy_from_slice(&(length as u32).to_le_bytes());
                bytes[4..6].copy_from_slice(&template.to_le_bytes());
                rig.send_bytes(alpha, &bytes);
                rig.expect(
                    alpha,
                    &[&format!("Reject session_status=0 | {template} is not served")],
                );
            }
        }
    });
    assert!(rig.lines[alpha].request > 15);
}

#[test]
#[ignore = "needs ../shared/specs"]
fn the_sample_order_is_read_as_its_note_says() {
    let dump = read("xti-logon-neworder.hex");
    let digits = dump.lines().flat_map(|line| line.split_whitespace().skip(1));
    let bytes = Vec::from_iter(digits.map(|pair| u8::from_str_radix(pair, 16).unwrap()));
    let (logon, rest) = LogonRequest::read(&bytes).unwrap();
    assert_eq!(logon.password.get(), b"Example1");
    let (side, terms) = NewOrderSingleRequest::read(rest).unwrap().0.fields().decode().unwrap();
    assert_eq!((side, terms.quantity), (Side::Buy, 100));
    assert_eq!(terms.limit, Some(Price::from_raw(1_234_000_000)));
}
