//! Changes the reference data of a running venue: first the files, then the journal, then the agents.

use std::collections::HashSet;
use std::path::PathBuf;

use uncross_config::{Config, Files, MembersFile};
use uncross_core::{Action, Command};

use super::line::{Errand, Line};
use super::panel::{received, record};
use super::unfinished::Change;
use super::{Act, Outcome, Panel, Refusal, Request, differences, members, status};
use crate::Error;
use crate::cluster::Decree;
use crate::reference::{self, Reference};
use crate::roster::Roster;
use crate::scheduler::Listed;

/// The most bytes of a reload's differences that its record lists.
const RECORDED_BYTES_MAX: usize = 8000;

impl Panel {
    /// The roster that these files or the folder's give, and how that differs from the one in force.
    pub(super) fn read_files(
        &self,
        files: Option<&Decree>,
        now_ns: u64,
    ) -> Result<(Roster, Outcome), Refusal> {
        let config = match files {
            Some(files) => files.config(&self.folder).map_err(Refusal::invalid)?,
            None => Config::load(&self.folder).map_err(Refusal::invalid)?,
        };
        let edition = self.board.get();
        let (old, running) = (&edition.roster, self.settings.partitions);
        if config.partitions != running {
            let cause = format!("the venue runs {running} partitions, and more need a restart");
            return Err(Refusal::invalid(cause));
        }
        let listed = self.lines.iter().zip(old.reference.hosted());
        let rows = listed.map(|(line, listed)| status::rows(line, listed.len()));
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        let today = config.calendar.date_at(now_ns);
        let merged = old.reference.merge(&config, |partition, id| {
            let day = rows[partition - usize::from(self.hosted.start)][id.0 as usize].0.day;
            day.map_or(today.yesterday().unwrap_or(today), |day| day.date)
        });
        if !merged.conflicts.is_empty() {
            return Err(Refusal::invalid(merged.conflicts.join("; ")));
        }
        let (new, mut changes) = (Roster::new(&config, merged.reference), merged.differences);
        self.check_room(&new.reference)?;
        let said: HashSet<_> = changes.iter().cloned().collect();
        changes.extend(differences::between(old, &new).into_iter().filter(|it| !said.contains(it)));
        let mut notes = self.notes(&new);
        if settings(config) != self.settings {
            notes.push(
                "venue.toml has other settings too, which hold from the next start".to_owned(),
            );
        }
        Ok((new, Outcome { what: "reload".to_owned(), changes, notes, ..Outcome::default() }))
    }

    pub(super) fn reload(
        &self,
        request: &Request,
        files: Option<Decree>,
        now_ns: u64,
    ) -> Result<Outcome, Refusal> {
        let (roster, mut outcome) = self.read_files(files.as_ref(), now_ns)?;
        let mut recorded = outcome.what.clone();
        for (place, change) in outcome.changes.iter().enumerate() {
            if recorded.len() + change.len() > RECORDED_BYTES_MAX {
                recorded += &format!("; and {} more", outcome.changes.len() - place);
                break;
            }
            recorded += &format!("{} {change}", if place == 0 { ":" } else { ";" });
        }
        self.apply(
            roster,
            record(request, Action::Note, recorded),
            files.unwrap_or_default(),
            &mut outcome,
        )?;
        Ok(outcome)
    }

    /// Does an act to the members in force and to those of the file, each as they stand. So it
    /// neither applies nor loses what else has been edited there.
    pub(super) fn amend(&self, request: &Request) -> Result<Outcome, Refusal> {
        let (mut roster, mut act) = (self.board.get().roster.clone(), request.act.clone());
        let code = members::amend(&mut roster.members, &act).map_err(Refusal::invalid)?;
        members::define(&mut roster, &code)?;
        self.check_room(&roster.reference)?;

        let path = members_path(&self.folder).map_err(Refusal::invalid)?;
        let file = MembersFile::read(&path).map_err(Refusal::invalid)?;
        let mut filed = file.members().to_vec();
        let owner = members::amend(&mut filed, &act);
        let owner =
            owner.and_then(|it| if it == code { Ok(()) } else { Err(format!("it is {it}'s")) });
        owner.map_err(|cause| {
            let hint = "which is ahead of the venue; `reload --dry-run` shows how";
            Refusal::invalid(format!("{cause} in {}, {hint}", path.display()))
        })?;
        let bytes = file.amended(&filed).map_err(Refusal::invalid)?;

        let mut outcome = Outcome { notes: self.notes(&roster), ..Outcome::default() };
        if filed != roster.members {
            let note = "members.csv has edits that are not applied; `reload --dry-run` lists them";
            outcome.notes.push(note.to_owned());
        }
        outcome.what = match &mut act {
            Act::AddMember { member, .. }
            | Act::AddAccounts { member, .. }
            | Act::SetLimits { member, .. } => {
                *member = code;
                act.to_string()
            }
            _ => format!("{act} (of {code})"),
        };
        let note = record(request, Action::Note, outcome.what.clone());
        self.apply(roster, note, Decree { members: Some(bytes), ..Decree::default() }, &mut outcome)
            .map(|()| outcome)
    }

    fn notes(&self, new: &Roster) -> Vec<String> {
        let has_fix = new.members.iter().flat_map(|it| &it.sessions).any(|it| it.fix.is_some());
        let note =
            "FIX was off when the venue started, so its sessions can log on from the next start";
        Vec::from_iter((has_fix && !self.has_fix).then(|| note.to_owned()))
    }

    /// An engine takes its memory at the start.
    fn check_room(&self, reference: &Reference) -> Result<(), Refusal> {
        for (partition, has) in self.hosted.clone().zip(&self.capacities) {
            let needs = reference.capacity(partition.into());
            let counts = [
                ("sessions", needs.sessions, has.sessions),
                ("instruments", needs.instruments, has.instruments),
            ];
            if let Some((what, needs, has)) = counts.into_iter().find(|it| it.1 > it.2) {
                return Err(Refusal::invalid(format!(
                    "partition {partition} has room for {has} {what}, and would need {needs}; \
                     raise capacity.{what} in venue.toml, and restart"
                )));
            }
        }
        Ok(())
    }

    /// Once the change is on disk it will happen: now, or else at the next start.
    fn apply(
        &self,
        new: Roster,
        note: Command,
        files: Decree,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let old = &self.board.get().roster.reference;
        let definitions = (0..self.hosted.end).map(|it| match self.line(it) {
            Some(_) => new.reference.changes_from(old, it.into()),
            None => Vec::new(),
        });
        let change = Change { definitions: definitions.collect(), note };
        if !uncross_journal::fits(&change.note) {
            return Err(Refusal::invalid("this is too much for one record of the journal"));
        } else if self.ending.is_stopping() {
            return Err(Refusal::ended());
        }
        match &self.mandate {
            Some(mandate) => {
                change.commit_everywhere(files, mandate).map_err(|_| Refusal::ended())?
            }
            None => change.commit(&self.folder, files.members.as_deref()).map_err(|cause| {
                Refusal::failed(format!("cannot write in {}: {cause}", self.folder.display()))
            })?,
        }
        for (line, definitions) in
            self.lines.iter().zip(&change.definitions[self.hosted.start.into()..])
        {
            self.define(line, definitions, outcome)?;
        }
        for (line, listed) in self.lines.iter().zip(new.reference.hosted()) {
            let listed: Vec<_> = listed.iter().map(Listed::from).collect();
            let hours = (new.calendar.clone(), new.segments.clone());
            line.send(Errand::Plan(Box::new(move |it, now_ns| it.replan(hours, &listed, now_ns))))?;
        }
        self.board.publish(new);
        // It comes behind the phases that the new plan has made due.
        self.in_partitions(0, &change.note, outcome)?;
        let forgotten = match &self.mandate {
            Some(mandate) => Change::forget_everywhere(mandate).map_err(|it| it.to_string()),
            None => Change::forget(&self.folder).map_err(|it| it.to_string()),
        };
        if let Err(cause) = forgotten {
            outcome.notes.push(format!("the next start will record this again: {cause}"));
        }
        Ok(())
    }

    fn define(&self, line: &Line, all: &[Command], outcome: &mut Outcome) -> Result<(), Refusal> {
        let receipts = all.iter().map(|definition| line.track(definition.clone()));
        for (definition, receipt) in all.iter().zip(receipts.collect::<Result<Vec<_>, _>>()?) {
            let receipt = received(receipt)?;
            outcome.orders_cancelled += receipt.cancelled;
            if let Some(reject) = receipt.reject {
                // The checks before have missed something, and the partitions no longer agree.
                let cause = format!("{} was refused: {reject}", reference::subject(definition));
                self.ending.fail(Error::Reference(cause));
                return Err(Refusal::ended());
            }
        }
        Ok(())
    }
}

/// The file itself, if the folder has only a link to it.
pub(super) fn members_path(folder: &std::path::Path) -> std::io::Result<PathBuf> {
    let files = Files::find(folder).map_err(std::io::Error::other)?;
    let path = files.members.expect("a folder's files are all named");
    Ok(path.canonicalize().unwrap_or(path))
}

/// What only a start applies.
pub(super) fn settings(mut config: Config) -> Config {
    (config.instruments, config.members, config.segments, config.calendar) = Default::default();
    config.cluster = None;
    config
}
