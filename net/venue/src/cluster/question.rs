//! What a node can be asked, by `ctl`, a console or another node. It is JSON, so that versions can
//! differ. The answer is `null` if the question is for the leader, and this is not it.

use std::io;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uncross_replication::Caller;

use super::hub::{Hub, Office};
use super::membership::{self, Change};
use super::{Decree, Report};
use crate::control::{Refusal, Request};
use crate::relay::Cursor;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Question {
    /// Any node answers this one.
    Report,
    Status,
    Members,
    Differences(Decree),
    /// With a reload's files.
    Act(Request, Option<Decree>),
    Change {
        by: String,
        reason: String,
        change: Change,
    },
    Prices(Cursor),
}

pub(super) type Answer<T> = Option<Result<T, Refusal>>;

pub(super) fn ask<T: DeserializeOwned>(
    node: &mut Caller,
    question: &Question,
    patience: Duration,
) -> io::Result<Answer<T>> {
    Ok(serde_json::from_slice(&node.ask(serde_json::to_vec(question)?, patience)?)?)
}

pub(super) fn report(node: &mut Caller, patience: Duration) -> Result<Report, String> {
    let answer = ask(node, &Question::Report, patience).map_err(|cause| cause.to_string())?;
    answer.ok_or("it is stopping")?.map_err(|refusal| refusal.message)
}

pub(super) fn answer(hub: &Hub, question: &[u8]) -> Vec<u8> {
    let answer: Answer<Value> = match serde_json::from_slice(question) {
        Ok(Question::Report) => hub.report().map(|it| Ok(json!(it))),
        Ok(question) => {
            let office = hub.office().filter(|it| it.mandate.holds() && !hub.ending.is_stopping());
            office.map(|office| as_leader(hub, &office, question))
        }
        Err(cause) => {
            Some(Err(Refusal::invalid(format!("the node knows no such request: {cause}"))))
        }
    };
    json!(answer).to_string().into_bytes()
}

fn as_leader(hub: &Hub, office: &Office, question: Question) -> Result<Value, Refusal> {
    let control = &office.control;
    Ok(match question {
        Question::Report => json!(hub.report()),
        Question::Status => json!(control.status()?),
        Question::Members => json!(control.members()),
        Question::Differences(files) => json!(control.differences(Some(&files))?),
        Question::Act(request, files) => {
            json!(request.check().and_then(|()| control.act(&request, files))?)
        }
        Question::Change { by, reason, change } => {
            json!(membership::make(hub, office, (&by, &reason), change)?)
        }
        Question::Prices(cursor) => {
            json!(office.abroad.as_ref().map(|it| it.offer(office.name, cursor)))
        }
    })
}
