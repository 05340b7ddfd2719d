//! Supervising and operating a running venue.
//!
//! - Acts are done one at a time, and each is journaled with who did it and why.
//! - An answer comes once the act is durable in every partition that it concerns.
//! - When the venue stops or fails, every call returns.
//! - A cluster's control finds each partition's leader by itself.
//!
//! ```
//! use uncross_config::{Config, Segment};
//! use uncross_core::{Phase, Price, TickTable};
//! use uncross_venue::control::{Act, Request};
//! use uncross_venue::{Options, Venue};
//!
//! let mut config = Config::default();
//! config.listen.set_port(0);
//! let ticks = TickTable::fixed(Price::whole(1))?;
//! config.add_instrument("TEST", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
//! let folder = tempfile::tempdir()?;
//! let venue = Venue::start(folder.path(), &config, Options::default())?;
//!
//! let suspend = Request::new("Vera", "news is due", Act::Suspend { instrument: "test".into() });
//! assert_eq!(venue.control().act(&suspend)?.phases[0].phase, Phase::Suspended);
//! let again = venue.control().act(&suspend).unwrap_err();
//! assert_eq!(again.to_string(), "SUP-1: the instrument is suspended");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod change;
mod differences;
mod line;
mod market;
mod members;
mod names;
mod outcome;
mod panel;
mod request;
mod status;
#[cfg(test)]
mod tests;
pub(crate) mod unfinished;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use uncross_core::Command;

pub(crate) use self::line::{Post, Window};
pub use self::outcome::{NewPhase, Outcome, Position, Refusal, RefusalKind, SnapshotFile};
pub(crate) use self::panel::{Local, Panel};
pub(crate) use self::request::check_texts;
pub use self::request::{Account, AccountKind, Act, Limits, Request};
pub use self::status::{
    Dispute, InstrumentStatus, MemberStatus, PartitionStatus, SessionStatus, Status,
};
use crate::cluster::Remote;
use crate::{Error, SubmitError};

/// The staff's handle on a venue. Clones can go to other threads, and may outlive the venue.
#[derive(Clone)]
pub struct Control(pub(crate) Reach);

#[derive(Clone)]
pub(crate) enum Reach {
    Local(Local),
    Cluster(Arc<Remote>),
}

impl Control {
    /// That of the whole cluster that this is a node's folder of. The node need not run.
    pub fn of_cluster(folder: &Path) -> Result<Control, Error> {
        Ok(Control(Reach::Cluster(Remote::open(folder)?.into())))
    }

    /// What shows and changes the cluster's nodes, if it is a cluster's.
    pub fn cluster(&self) -> Option<&Remote> {
        if let Reach::Cluster(remote) = &self.0 { Some(remote) } else { None }
    }

    /// Does what is asked, and waits until that is durable.
    pub fn act(&self, request: &Request) -> Result<Outcome, Refusal> {
        request.check()?;
        match &self.0 {
            Reach::Local(local) => local.act(request, None),
            Reach::Cluster(remote) => remote.act(request),
        }
    }

    /// What [`Act::Reload`] would do now, or why it would be refused. It changes nothing.
    pub fn differences(&self) -> Result<Outcome, Refusal> {
        match &self.0 {
            Reach::Local(local) => local.differences(None),
            Reach::Cluster(remote) => remote.differences(),
        }
    }

    /// Where the venue stands. Each matcher reads its instruments a few at a time, between orders.
    pub fn status(&self) -> Result<Status, Refusal> {
        match &self.0 {
            Reach::Local(local) => local.status(),
            Reach::Cluster(remote) => remote.status(),
        }
    }

    /// The members, in the order of their ids. This asks nothing of a matcher.
    pub fn members(&self) -> Result<Vec<MemberStatus>, Refusal> {
        match &self.0 {
            Reach::Local(local) => Ok(local.members()),
            Reach::Cluster(remote) => remote.members(),
        }
    }

    /// Each instrument's name for people, by its security id.
    pub fn names(&self) -> HashMap<u64, String> {
        match &self.0 {
            Reach::Local(local) => local.names(),
            Reach::Cluster(remote) => remote.names(),
        }
    }

    /// See [`Venue::submit`](crate::Venue::submit).
    pub(crate) fn submit(&self, partition: u16, command: Command) -> Result<(), SubmitError> {
        match &self.0 {
            Reach::Local(local) => local.submit(partition, command),
            Reach::Cluster(_) => Err(SubmitError::NoPartition(partition)),
        }
    }
}
