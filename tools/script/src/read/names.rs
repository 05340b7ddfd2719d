//! The names that a scenario gives to orders, members and watched prices, and their numbers.

use std::collections::HashMap;

use uncross_config::saved::latin_twin;
use uncross_core::{Capacity, SessionId};

use super::value::{Read, quoted};

/// The number of an `ID`. It is also the order's client order id.
pub(crate) type Label = usize;

/// Past this many members, orders that name none share one, so that a scenario can have more
/// orders than the core has room for members.
const OWN_MEMBERS_MAX: usize = 50_000;

/// The security id of the first watched price. An instrument's own id is below it.
pub(crate) const SOURCES_FROM: u64 = 1 << 63;

#[derive(Default)]
struct Names {
    numbers: HashMap<String, usize>,
    names: Vec<String>,
    /// The names that have Cyrillic letters, by how they look.
    looks: HashMap<String, usize>,
}

impl Names {
    /// It refuses a new name that looks the same as another.
    fn number(&mut self, name: &str) -> Read<usize> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if !name.is_ascii() || !self.looks.is_empty() {
            let look: String = name.chars().map(|c| latin_twin(c).unwrap_or(c)).collect();
            if let Some(&twin) = self.numbers.get(&look).or_else(|| self.looks.get(&look)) {
                let (name, twin) = (quoted(name), quoted(&self.names[twin]));
                return Err(format!("{name} only looks like the earlier {twin}"));
            }
            self.looks.extend((look != name).then_some((look, self.names.len())));
        }
        self.numbers.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }
}

/// Everything with a name. Each member has one session, under the same number.
#[derive(Default)]
pub(crate) struct Cast {
    labels: Names,
    members: Names,
    sources: Names,
}

impl Cast {
    pub(crate) fn label(&mut self, word: &str) -> Read<Label> {
        if word.is_empty() || word.contains(['/', ':', '=']) {
            return Err(format!(
                "{} is not an ID: write a name without `/`, `:` or `=`",
                quoted(word)
            ));
        }
        self.labels.number(word)
    }

    pub(crate) fn member(&mut self, name: &str) -> Read<SessionId> {
        if name.is_empty() {
            return Err("a member's name is missing".into());
        }
        let most = Capacity::DEFINITIONS_MAX;
        let number = u32::try_from(self.members.number(name)?).ok().filter(|&number| number < most);
        number.map(SessionId).ok_or_else(|| format!("a scenario has at most {most} members"))
    }

    pub(crate) fn known_member(&self, name: &str) -> Read<SessionId> {
        let number = self.members.numbers.get(name).map(|&number| SessionId(number as u32));
        number.ok_or_else(|| format!("no earlier line names the member {}", quoted(name)))
    }

    /// The member of an order that names none. The blanks keep it apart from any name in a file.
    pub(crate) fn member_of(&mut self, label: Label, needs_its_own: bool) -> Read<SessionId> {
        let name = format!("the member of {}", self.name(label));
        let own = needs_its_own
            || self.member_count() < OWN_MEMBERS_MAX
            || self.members.numbers.contains_key(&name);
        self.member(if own { &name } else { "another member" })
    }

    pub(crate) fn source(&mut self, name: &str) -> Read<u64> {
        Ok(SOURCES_FROM + self.sources.number(name)? as u64)
    }

    pub(crate) fn name(&self, label: Label) -> &str {
        &self.labels.names[label]
    }

    pub(crate) fn member_name(&self, number: u32) -> &str {
        &self.members.names[number as usize]
    }

    /// `None` for the member of an order that names none.
    pub(crate) fn given_member_name(&self, number: u32) -> Option<&str> {
        Some(self.member_name(number)).filter(|name| !name.contains(' '))
    }

    pub(crate) fn source_name(&self, source: u64) -> &str {
        &self.sources.names[(source - SOURCES_FROM) as usize]
    }

    pub(crate) fn label_count(&self) -> usize {
        self.labels.names.len()
    }

    pub(crate) fn member_count(&self) -> usize {
        self.members.names.len()
    }
}
