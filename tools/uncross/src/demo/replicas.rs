//! The demo's venue as a cluster of real processes, one of which may be killed.

use std::time::Instant;

use serde::Serialize;
use uncross_bench::LocalCluster;
use uncross_journal::{Reader, Record};

/// The shares of the day at which the leader is killed, and started again.
const KILL_DUE: f64 = 0.3;
const RETURN_DUE: f64 = 0.6;

pub(super) struct Replicas {
    pub(super) nodes: LocalCluster,
    /// The node whose journal is read, and its reader.
    tail: (u32, Reader),
    /// The last command that was read, and how many of its records.
    position: (u64, u64),
    plot: Plot,
}

#[derive(Clone, Copy)]
enum Plot {
    Calm,
    Due,
    Killed { id: u32, at: Instant, is_back: bool },
}

/// What a cluster adds to the result.
#[derive(Serialize)]
pub(super) struct Replicated {
    pub(super) replicas: usize,
    pub(super) killed_node: Option<u32>,
    /// From the kill to the next order that a member saw accepted.
    pub(super) failover_ms: Option<u64>,
    /// The reports that members had, and that the venue's retransmission lacks at the end.
    pub(super) acknowledged_lost: u64,
}

impl Replicas {
    pub(super) fn new(nodes: LocalCluster, kills: bool) -> anyhow::Result<Replicas> {
        let (tail, plot) =
            ((1, Reader::open(&nodes.folder(1), 0)?), if kills { Plot::Due } else { Plot::Calm });
        Ok(Replicas { nodes, tail, position: (0, 0), plot })
    }

    /// The next that is committed.
    pub(super) fn next_record(&mut self) -> anyhow::Result<Option<Record>> {
        let record = self.tail.1.next_written()?;
        match record {
            Some(Record::Command { sequence, .. }) => self.position = (sequence, 1),
            Some(_) => self.position.1 += 1,
            None => {}
        }
        Ok(record)
    }

    /// Does what is due at this share of the day, and gives a line about it.
    pub(super) fn advance(&mut self, share: f64) -> anyhow::Result<Option<String>> {
        match self.plot {
            Plot::Due if share >= KILL_DUE => {
                let id = self.nodes.leader()?.id;
                if self.tail.0 == id {
                    self.read_from(id % self.nodes.cluster.nodes.len() as u32 + 1)?;
                }
                self.plot = Plot::Killed { id, at: Instant::now(), is_back: false };
                self.nodes.kill(id);
                Ok(Some(format!("kill -9 of the leader, node {id}")))
            }
            Plot::Killed { id, at, is_back: false } if share >= RETURN_DUE => {
                self.nodes.restart(id)?;
                self.plot = Plot::Killed { id, at, is_back: true };
                Ok(Some(format!("node {id} is started again, and follows")))
            }
            _ => Ok(None),
        }
    }

    /// Goes on at the same record in another node's journal, which may not have it yet.
    fn read_from(&mut self, id: u32) -> anyhow::Result<()> {
        let (sequence, records) = self.position;
        self.tail = (id, Reader::open_at(&self.nodes.folder(id), 0, sequence)?);
        let (mut passed, began) = (0, Instant::now());
        while passed < records {
            anyhow::ensure!(began.elapsed().as_secs() < 30, "node {id} does not follow");
            passed += u64::from(self.tail.1.next_written()?.is_some());
        }
        Ok(())
    }

    /// The node that was killed, and when.
    pub(super) fn killed(&self) -> Option<(u32, Instant)> {
        if let Plot::Killed { id, at, .. } = self.plot { Some((id, at)) } else { None }
    }

    /// Stops the nodes. Gives what they agree on, and the records that were not yet read.
    pub(super) fn stop(mut self) -> anyhow::Result<(uncross_venue::Summary, Vec<Record>)> {
        self.advance(1.0)?;
        let (folder, mut summary) = (self.nodes.folder(1), uncross_venue::Summary::default());
        summary.state_hash = self.nodes.stop()?;
        summary.totals = uncross_journal::replay(&folder, 0)?.totals;
        let rest = std::iter::from_fn(|| self.tail.1.next_written().transpose());
        Ok((summary, rest.collect::<Result<_, _>>()?))
    }
}
