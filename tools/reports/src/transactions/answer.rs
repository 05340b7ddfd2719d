//! Reads the authority's status advice, `auth.031` (TXR-4).

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use jiff::civil::Date;
use roxmltree::Node;

use super::history::{Status, Verdict};
use super::ledger::FileId;
use crate::deal::date_of_code;
use crate::error::{At, Error, Result};

const BYTES_MAX: u64 = 256 << 20;
const LEI_LENGTH: usize = 20;

/// What one answer says.
#[derive(Default)]
pub(crate) struct Answer {
    /// It tells this answer from any other.
    pub(super) hash: String,
    /// What holds for the records of a file that the answer does not name one by one.
    pub(super) files: BTreeMap<FileId, Verdict>,
    /// By reference, in order, each with the file that its advice is about.
    pub(super) records: BTreeMap<String, Vec<(Option<FileId>, Verdict)>>,
}

fn children<'a>(node: Node<'a, 'a>, name: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn text<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    children(node, name).next()?.text().map(str::trim)
}

/// The file, or the one file in it if it is zipped.
fn content(path: &Path) -> Result<Vec<u8>> {
    let limited = |input: &mut dyn Read| {
        let mut bytes = Vec::new();
        match input.take(BYTES_MAX + 1).read_to_end(&mut bytes).at(path)? as u64 {
            ..=BYTES_MAX => Ok(bytes),
            _ => Err(Error::Invalid(
                path.to_owned(),
                format!("is over the limit of {} MiB", BYTES_MAX >> 20),
            )),
        }
    };
    let bytes = limited(&mut File::open(path).at(path)?)?;
    if !bytes.starts_with(b"PK") {
        return Ok(bytes);
    }
    match zip::ZipArchive::new(Cursor::new(bytes)).at(path)? {
        mut archive if archive.len() == 1 => limited(&mut archive.by_index(0).at(path)?),
        _ => Err(Error::Invalid(path.to_owned(), "must hold one file; unzip it".to_owned())),
    }
}

impl Answer {
    pub(crate) fn read(path: &Path) -> Result<Answer> {
        let invalid = |cause: String| Error::Invalid(path.to_owned(), cause);
        let decoded = uncross_config::saved::decode(&content(path)?, |_| false);
        let decoded = decoded.or(Err(invalid("is not text in UTF-8".to_owned())))?.text;
        let document = roxmltree::Document::parse(decoded.trim_start());
        let document = document.map_err(|cause| invalid(format!("is not XML: {cause}")))?;
        let named = |name| document.descendants().filter(move |it| it.tag_name().name() == name);
        let related = named("Rltd").find_map(|header| text(header, "BizMsgIdr"));
        let hash = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(decoded.as_bytes()));
        let mut answer = Answer { hash, ..Answer::default() };
        if named("StsAdvc").next().is_none() {
            return Err(invalid("is not a status advice (auth.031)".to_owned()));
        }
        for advice in named("StsAdvc") {
            answer.take(advice, related).map_err(|(node, cause)| {
                invalid(format!("line {}: {cause}", document.text_pos_at(node.range().start).row))
            })?;
        }
        Ok(answer)
    }

    fn take<'a>(
        &mut self,
        advice: Node<'a, 'a>,
        related: Option<&str>,
    ) -> std::result::Result<(), (Node<'a, 'a>, String)> {
        let names = [text(advice, "MsgRptIdr"), related];
        let file = names.into_iter().flatten().find_map(FileId::parse);
        let whole =
            children(advice, "MsgSts").next().ok_or((advice, "MsgSts is missing".to_owned()))?;
        let status = match text(whole, "Sts").unwrap_or_default() {
            "ACPT" | "PART" | "WARN" => Some(Status::Accepted),
            "RJCT" | "CRPT" | "INCF" => Some(Status::Rejected),
            "RCVD" => Some(Status::Received),
            "RMDR" => None,
            other => return Err((whole, format!("{other:?} is no status of a file"))),
        };
        match file.zip(status) {
            Some((file, status)) => drop(self.files.insert(file, verdict(status, whole))),
            None if status.is_some() && children(advice, "RcrdSts").next().is_none() => {
                return Err((advice, "MsgRptIdr names none of the venue's files".to_owned()));
            }
            None => {}
        }
        for record in children(advice, "RcrdSts") {
            let status = match text(record, "Sts").unwrap_or_default() {
                "ACPT" => Status::Accepted,
                "RJCT" => Status::Rejected,
                "PDNG" => Status::Pending,
                "RCVD" => Status::Received,
                other => return Err((record, format!("{other:?} is no status of a record"))),
            };
            // Some authorities put the firm's LEI before the reference.
            let id = text(record, "OrgnlRcrdId").unwrap_or_default();
            let reference = [id.get(LEI_LENGTH..), Some(id)]
                .into_iter()
                .flatten()
                .find(|it| date_of_code(it).is_some());
            let reference = reference
                .ok_or((record, "OrgnlRcrdId is no reference of the venue's".to_owned()))?;
            self.records
                .entry(reference.to_owned())
                .or_default()
                .push((file, verdict(status, record)));
        }
        Ok(())
    }

    /// The dates of the trades that it is about.
    pub(crate) fn dates(&self) -> impl Iterator<Item = Date> {
        let records = self.records.keys().filter_map(|reference| date_of_code(reference));
        self.files.keys().map(|file| file.date).chain(records).collect::<BTreeSet<_>>().into_iter()
    }
}

fn verdict(status: Status, node: Node) -> Verdict {
    let rule = |rule| {
        format!(
            "{} {}",
            text(rule, "Id").unwrap_or_default(),
            text(rule, "Desc").unwrap_or_default()
        )
    };
    let rules: Vec<String> = children(node, "VldtnRule").take(20).map(rule).collect();
    Verdict {
        status,
        reason: if status == Status::Accepted { String::new() } else { rules.join("; ") },
    }
}
