//! All that has been sent of one side of a trade, and what must follow (TXR-3).

use serde::{Deserialize, Serialize};

use super::ledger::FileId;
use crate::Member;

/// What the authority has made of a record.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    /// It is in a file, and no answer has been read in.
    #[default]
    Sent,
    Received,
    Pending,
    Accepted,
    Rejected,
}

impl Status {
    fn is_final(self) -> bool {
        matches!(self, Status::Accepted | Status::Rejected)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Verdict {
    pub status: Status,
    pub reason: String,
}

/// A record that is in a file.
#[derive(Serialize, Deserialize)]
pub(super) struct Sent {
    /// The file's number.
    pub file: u32,
    /// The hash of a new report; `None` for a cancellation.
    pub hash: Option<String>,
    /// Those of its firm and its submitter, which its cancellation must repeat.
    pub leis: [String; 2],
    pub verdict: Verdict,
}

/// The trade's partition, command and event, and the side. Trades come in this order.
pub(super) type Key = (u16, (u64, u64), u8);

#[derive(Serialize, Deserialize)]
pub(super) struct History {
    pub key: Key,
    pub reference: String,
    pub member: Member,
    pub sent: Vec<Sent>,
}

impl History {
    /// The report that the authority holds, or will unless it rejects it.
    pub(super) fn held(&self) -> Option<&Sent> {
        self.sent
            .iter()
            .rfind(|it| it.verdict.status != Status::Rejected)
            .filter(|it| it.hash.is_some())
    }

    /// Whether records must go for the authority to hold this report, or with `None` none. What it
    /// has just rejected goes again only on request.
    pub(super) fn needs(&self, wanted: Option<&String>, resend: bool) -> bool {
        let was_rejected = self
            .sent
            .last()
            .is_some_and(|it| it.verdict.status == Status::Rejected && it.hash.as_ref() == wanted);
        self.held().and_then(|it| it.hash.as_ref()) != wanted && (resend || !was_rejected)
    }

    /// Takes an answer's verdicts on this reference, and then those on whole files.
    pub(super) fn hear<'a>(
        &mut self,
        named: &[(Option<FileId>, Verdict)],
        of_file: impl Fn(u32) -> Option<&'a Verdict>,
    ) {
        let mut told = vec![false; self.sent.len()];
        // A correction is two records in one file. A lone verdict is on the second, the new report.
        for (file, verdict) in named.iter().rev() {
            let untold = || (0..self.sent.len()).filter(|place| !told[*place]);
            let is_in_file =
                |place: &usize| file.is_some_and(|it| it.number == self.sent[*place].file);
            let waiting = untold().find(|place| !self.sent[*place].verdict.status.is_final());
            let waiting = waiting.and_then(|first| {
                untold().rfind(|it| self.sent[*it].file == self.sent[first].file)
            });
            if let Some(place) = untold().rfind(is_in_file).or(waiting) {
                told[place] = true;
                let old = &mut self.sent[place].verdict;
                if verdict.status.is_final() || !old.status.is_final() {
                    *old = verdict.clone();
                }
            }
        }
        for (sent, _) in self.sent.iter_mut().zip(told).filter(|(_, told)| !told) {
            let is_open = matches!(sent.verdict.status, Status::Sent | Status::Received);
            if let Some(verdict) = of_file(sent.file).filter(|_| is_open) {
                sent.verdict = verdict.clone();
            }
        }
    }
}
