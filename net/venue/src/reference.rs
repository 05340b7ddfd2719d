//! The reference data in the journal, and how the files differ from it.

use std::collections::HashMap;

use jiff::civil::Date;
use uncross_config::{Config, Listing};
use uncross_core::{
    Capacity, Command, Engine, Instrument, InstrumentId, Member, MemberId, Session, SessionId,
};

/// Definitions in the order of their ids. All partitions have the same members and sessions.
#[derive(Clone, Default)]
pub(crate) struct Reference {
    pub members: Vec<Member>,
    pub sessions: Vec<Session>,
    /// For each partition, up to the last that is matched here.
    pub instruments: Vec<Vec<Instrument>>,
    /// The partitions before this one are other nodes', and look empty.
    pub first: u16,
}

/// The journal's reference data with the files applied to it.
pub(crate) struct Merged {
    pub reference: Reference,
    pub differences: Vec<String>,
    /// The differences that cannot be applied.
    pub conflicts: Vec<String>,
}

impl Reference {
    pub(crate) fn recorded(first: u16, engines: &[&Engine]) -> Reference {
        // A new partition, or one that a crash left behind, lacks the last of these.
        let fullest = engines
            .iter()
            .rev()
            .max_by_key(|engine| engine.members().count() + engine.sessions().count())
            .expect("a venue has a partition");
        let instruments = engines
            .iter()
            .map(|engine| engine.instruments().map(|(_, instrument)| instrument.clone()).collect());
        Reference {
            members: fullest.members().map(|(_, member)| *member).collect(),
            sessions: fullest.sessions().map(|(_, session)| *session).collect(),
            instruments: std::iter::repeat_n(Vec::new(), first.into()).chain(instruments).collect(),
            first,
        }
    }

    /// The instruments of each partition that is matched here.
    pub(crate) fn hosted(&self) -> &[Vec<Instrument>] {
        &self.instruments[self.first.into()..]
    }

    /// `latest_day` gives the last date that a recorded instrument has traded on, or may.
    pub(crate) fn merge(
        &self,
        config: &Config,
        latest_day: impl Fn(usize, InstrumentId) -> Date,
    ) -> Merged {
        let mut merged =
            Merged { reference: self.clone(), differences: Vec::new(), conflicts: Vec::new() };
        let member_ids = merged.merge_members(config);
        merged.merge_sessions(config, &member_ids);
        let mut unlisted = HashMap::new();
        for (partition, instruments) in self.instruments.iter().enumerate() {
            let places = instruments.iter().enumerate();
            unlisted.extend(places.map(|(place, old)| (old.security_id, (partition, place))));
        }
        for listing in &config.instruments {
            let known = unlisted.remove(&listing.instrument.security_id);
            if known.is_some() || config.hosted().contains(&listing.partition) {
                merged.merge_instrument(listing, known, &member_ids);
            }
        }
        let mut unlisted: Vec<_> = unlisted.into_values().collect();
        unlisted.sort_unstable();
        for (partition, place) in unlisted {
            merged.delist(partition, place, latest_day(partition, InstrumentId(place as u32)));
        }
        merged
    }

    /// The room that a partition needs for it.
    pub(crate) fn capacity(&self, partition: usize) -> Capacity {
        let sessions = self.sessions.len().max(self.members.len());
        Capacity::new(0, self.instruments[partition].len() as u32, sessions as u32)
    }

    /// The commands that bring a partition's engine to it.
    pub(crate) fn definitions(&self, partition: usize, engine: &Engine) -> Vec<Command> {
        self.changes_from(&Reference::recorded(partition as u16, &[engine]), partition)
    }

    /// The commands that bring a partition from `old` to it.
    pub(crate) fn changes_from(&self, old: &Reference, partition: usize) -> Vec<Command> {
        let members = (0..).map(MemberId).zip(&self.members);
        let members = members.filter(|(id, new)| old.members.get(id.0 as usize) != Some(new));
        let sessions = (0..).map(SessionId).zip(&self.sessions).skip(old.sessions.len());
        let instruments = (0..).map(InstrumentId).zip(&self.instruments[partition]);
        let listed = &old.instruments[partition];
        let instruments = instruments.filter(|(id, new)| listed.get(id.0 as usize) != Some(new));
        (members.map(|(id, member)| Command::DefineMember(id, *member)))
            .chain(sessions.map(|(id, session)| Command::DefineSession(id, *session)))
            .chain(instruments.map(|(id, new)| Command::DefineInstrument(id, new.clone().into())))
            .collect()
    }

    /// Takes a partition's definition. `None` if that is out of turn.
    pub(crate) fn define(&mut self, partition: usize, definition: &Command) -> Option<()> {
        fn put<T>(all: &mut Vec<T>, id: u32, new: T) -> Option<()> {
            match all.get_mut(id as usize) {
                Some(old) => *old = new,
                None => (id as usize == all.len()).then(|| all.push(new))?,
            }
            Some(())
        }
        match definition {
            Command::DefineMember(id, new) => put(&mut self.members, id.0, *new),
            Command::DefineSession(id, new) => put(&mut self.sessions, id.0, *new),
            Command::DefineInstrument(id, new) => {
                put(self.instruments.get_mut(partition)?, id.0, (**new).clone())
            }
            _ => None,
        }
    }
}

impl Merged {
    /// Gives the id of each of the configuration's members.
    fn merge_members(&mut self, config: &Config) -> Vec<MemberId> {
        let members = &mut self.reference.members;
        let known: HashMap<_, _> = members.iter().map(|member| member.code).zip(0..).collect();
        let merge = |new: Member| {
            let place = known.get(&new.code).copied().unwrap_or_else(|| {
                self.differences.push(format!("member {} is new", new.code));
                members.push(new);
                members.len() - 1
            });
            if members[place] != new {
                let fields = changed_fields(&members[place], &new);
                self.differences.push(format!("member {} differs in {fields}", new.code));
                members[place] = new;
            }
            MemberId(place as u32)
        };
        config.members.iter().map(|member| member.firm).map(merge).collect()
    }

    fn merge_sessions(&mut self, config: &Config, member_ids: &[MemberId]) {
        let Reference { members, sessions, .. } = &mut self.reference;
        let owners: HashMap<_, _> = sessions.iter().map(|old| (old.number, old.member)).collect();
        for (member, &id) in config.members.iter().zip(member_ids) {
            let code = member.firm.code;
            for number in member.sessions.iter().map(|session| session.id) {
                match owners.get(&number) {
                    None => {
                        self.differences.push(format!("session {number} of {code} is new"));
                        sessions.push(Session::new(id, number));
                    }
                    Some(&owner) if owner != id => self.conflicts.push(format!(
                        "session {number} belongs to {} for good; give {code} another number",
                        members[owner.0 as usize].code
                    )),
                    Some(_) => {}
                }
            }
        }
    }

    fn merge_instrument(
        &mut self,
        listing: &Listing,
        known: Option<(usize, usize)>,
        member_ids: &[MemberId],
    ) {
        let mut new = listing.instrument.clone();
        new.market_makers.iter_mut().for_each(|maker| *maker = member_ids[maker.0 as usize]);
        let partition = known.map_or(listing.partition.into(), |(partition, _)| partition);
        let instruments = &mut self.reference.instruments[partition];
        match known {
            None => {
                self.differences.push(format!("{} is new", name(&new)));
                instruments.push(new);
            }
            Some((partition, _)) if partition != usize::from(listing.partition) => {
                self.conflicts.push(format!("{} cannot leave partition {partition}", name(&new)));
            }
            Some((_, place)) if instruments[place] != new => {
                let fields = changed_fields(&instruments[place], &new);
                self.differences.push(format!("{} differs in {fields}", name(&new)));
                instruments[place] = new;
            }
            Some(_) => {}
        }
    }

    /// A definition never goes, so an instrument that has left the file gets a last day.
    fn delist(&mut self, partition: usize, place: usize, latest_day: Date) {
        let instrument = &mut self.reference.instruments[partition][place];
        if instrument.last_day.is_none_or(|last_day| last_day > latest_day) {
            self.differences.push(format!("{} is no longer listed", name(instrument)));
            instrument.last_day = Some(latest_day);
            instrument.first_day.take_if(|first_day| *first_day > latest_day);
        }
    }
}

pub(crate) fn name(instrument: &Instrument) -> String {
    format!("instrument {} ({})", instrument.security_id, instrument.symbol.escape_debug())
}

/// What a definition is about.
pub(crate) fn subject(definition: &Command) -> String {
    match definition {
        Command::DefineInstrument(_, instrument) => name(instrument),
        other => format!("{other:?}"),
    }
}

/// The names of the fields in which two definitions differ.
fn changed_fields<T: serde::Serialize>(old: &T, new: &T) -> String {
    let [old, new] = [old, new].map(|value| serde_json::to_value(value).unwrap_or_default());
    let fields = old.as_object().into_iter().flatten();
    let changed = fields.filter(|(name, value)| new.get(name) != Some(value));
    changed.map(|(name, _)| name.trim_end_matches("_ns")).collect::<Vec<_>>().join(", ")
}
