//! From the names that people have for things to the core's ids.

use uncross_core::{Instrument, InstrumentId, MemberId};

use super::Refusal;
use crate::roster::Roster;

/// An instrument's partition, and its id there.
pub(super) type Place = (u16, InstrumentId);

impl Roster {
    pub(super) fn instrument(&self, (partition, id): Place) -> &Instrument {
        &self.reference.instruments[usize::from(partition)][id.0 as usize]
    }

    /// Finds a member, and leaves its code as the venue writes it.
    pub(super) fn find_member(&self, code: &mut String) -> Result<MemberId, Refusal> {
        let mut members = (0..).map(MemberId).zip(&self.reference.members);
        let found = members.find(|(_, member)| member.code.eq_ignore_ascii_case(code.trim()));
        let (id, member) = found.ok_or_else(|| {
            Refusal::invalid(format!("there is no member {}; `members` lists them", shown(code)))
        })?;
        *code = member.code.to_string();
        Ok(id)
    }

    /// Finds an instrument by its symbol, ISIN or security id, and leaves its symbol.
    pub(super) fn find_instrument(&self, name: &mut String) -> Result<Place, Refusal> {
        let (wanted, mut found) = (name.trim(), Vec::new());
        let security_id = wanted.parse().ok();
        for (partition, instruments) in (0..).zip(&self.reference.instruments) {
            let named = (0..).map(InstrumentId).zip(instruments).filter(|(_, it)| {
                let is = |own: &str| !own.is_empty() && own.eq_ignore_ascii_case(wanted);
                is(&it.symbol) || is(&it.isin) || security_id == Some(it.security_id)
            });
            found.extend(named.map(|(id, _)| (partition, id)));
        }
        match found[..] {
            [place] => {
                *name = symbol(self.instrument(place));
                Ok(place)
            }
            [] => Err(Refusal::invalid(format!(
                "there is no instrument {}; `instruments` lists them",
                shown(name)
            ))),
            _ => {
                let ids = found.iter().map(|it| self.instrument(*it).security_id.to_string());
                let ids = ids.take(10).collect::<Vec<_>>().join(", ");
                let cause = "fits several instruments; give the ISIN or the security id of one";
                Err(Refusal::invalid(format!("{} {cause}: {ids}", shown(name))))
            }
        }
    }
}

pub(super) fn symbol(instrument: &Instrument) -> String {
    match instrument.symbol.as_str() {
        "" => instrument.security_id.to_string(),
        symbol => symbol.to_owned(),
    }
}

/// A user's text, short and in quotes.
pub(super) fn shown(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}
