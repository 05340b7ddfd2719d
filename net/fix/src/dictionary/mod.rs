//! Which messages and fields there are, read from a dictionary in QuickFIX's XML format.

mod check;

use std::collections::HashMap;
use std::sync::LazyLock;

use roxmltree::{Document, Node};

pub use self::check::{Fault, Reason};
use crate::Tag;

/// The venue's dictionary, for members' engines. The venue checks what it reads against the same.
pub const DICTIONARY: &str = include_str!("../../uncross-fix44.xml");

/// Components and groups nest no deeper.
const DEPTH_MAX: usize = 16;

/// The fields and messages that a session may carry.
#[derive(Clone, Debug)]
pub struct Dictionary {
    fields: HashMap<Tag, Field>,
    header: Vec<Part>,
    trailer: Vec<Part>,
    /// By MsgType.
    messages: HashMap<String, Vec<Part>>,
}

/// What is wrong with a dictionary.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the dictionary cannot be read: {0}")]
pub struct DictionaryError(String);

#[derive(Clone, Debug)]
struct Field {
    name: String,
    format: Format,
    /// If there are any, no others are allowed.
    values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Integer,
    Count,
    Decimal,
    Character,
    Boolean,
    Timestamp,
    Date,
    /// Values with spaces between them.
    Several,
    Text,
}

/// A field in a message.
#[derive(Clone, Debug)]
struct Part {
    tag: Tag,
    required: bool,
    /// If it counts a repeating group: the fields of each entry.
    entry: Vec<Part>,
}

/// What the names in a message's definition stand for.
struct Names<'a> {
    tags: HashMap<&'a str, Tag>,
    components: HashMap<&'a str, Node<'a, 'a>>,
}

impl Dictionary {
    /// The venue's own: [`DICTIONARY`].
    pub fn venue() -> Dictionary {
        static PARSED: LazyLock<Dictionary> = LazyLock::new(|| {
            Dictionary::parse(DICTIONARY).expect("the venue's dictionary is sound")
        });
        PARSED.clone()
    }

    /// Reads QuickFIX's XML format.
    pub fn parse(xml: &str) -> Result<Dictionary, DictionaryError> {
        let document = Document::parse(xml).map_err(|error| DictionaryError(error.to_string()))?;
        let section = |name| {
            let sections = document.root_element().children();
            sections.filter(move |node| node.has_tag_name(name)).flat_map(elements)
        };
        let mut names = Names { tags: HashMap::new(), components: HashMap::new() };
        let mut fields = HashMap::new();
        for node in section("fields") {
            let (name, number) = (attribute(node, "name")?, attribute(node, "number")?);
            let tag = number.parse().map_err(|_| DictionaryError(format!("{number} is no tag")))?;
            let values = elements(node).map(|value| attribute(value, "enum").map(str::to_owned));
            let (format, values) =
                (format(attribute(node, "type")?), values.collect::<Result<_, _>>()?);
            fields.insert(tag, Field { name: name.to_owned(), format, values });
            names.tags.insert(name, tag);
        }
        for node in section("components") {
            names.components.insert(attribute(node, "name")?, node);
        }
        let mut messages = HashMap::new();
        for node in section("messages") {
            messages
                .insert(attribute(node, "msgtype")?.to_owned(), names.parts(elements(node), 0)?);
        }
        let header = names.parts(section("header"), 0)?;
        Ok(Dictionary { fields, header, trailer: names.parts(section("trailer"), 0)?, messages })
    }

    /// A field as people know it: `Price (44)`.
    pub(crate) fn name(&self, tag: Tag) -> String {
        format!("{} ({tag})", self.fields.get(&tag).map_or("tag", |field| &field.name))
    }
}

impl<'a> Names<'a> {
    fn parts(
        &self,
        nodes: impl Iterator<Item = Node<'a, 'a>>,
        depth: usize,
    ) -> Result<Vec<Part>, DictionaryError> {
        let mut parts = Vec::new();
        for node in nodes {
            let name = attribute(node, "name")?;
            if depth == DEPTH_MAX {
                return Err(DictionaryError(format!("{name} is nested too deeply")));
            }
            let undefined = || DictionaryError(format!("{name} is not defined"));
            let required = node.attribute("required") == Some("Y");
            if node.has_tag_name("component") {
                let component = *self.components.get(name).ok_or_else(undefined)?;
                let inner = self.parts(elements(component), depth + 1)?.into_iter();
                parts
                    .extend(inner.map(|part| Part { required: required && part.required, ..part }));
            } else {
                let tag = *self.tags.get(name).ok_or_else(undefined)?;
                parts.push(Part { tag, required, entry: self.parts(elements(node), depth + 1)? });
            }
        }
        Ok(parts)
    }
}

fn elements<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(Node::is_element)
}

fn attribute<'a>(node: Node<'a, 'a>, name: &str) -> Result<&'a str, DictionaryError> {
    let line = || node.document().text_pos_at(node.range().start).row;
    node.attribute(name).ok_or_else(|| DictionaryError(format!("line {} lacks {name}", line())))
}

fn format(name: &str) -> Format {
    match name {
        "INT" => Format::Integer,
        "LENGTH" | "SEQNUM" | "NUMINGROUP" => Format::Count,
        "FLOAT" | "QTY" | "PRICE" | "PRICEOFFSET" | "AMT" | "PERCENTAGE" => Format::Decimal,
        "CHAR" => Format::Character,
        "BOOLEAN" => Format::Boolean,
        "UTCTIMESTAMP" => Format::Timestamp,
        "LOCALMKTDATE" | "UTCDATEONLY" => Format::Date,
        "MULTIPLEVALUESTRING" => Format::Several,
        _ => Format::Text,
    }
}
