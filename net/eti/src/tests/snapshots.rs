//! An archive that starts from a snapshot makes the same messages as one that has seen all.

use std::io::Cursor;

use uncross_core::{Capacity, Engine};

use super::recovery::{after, trades_from};
use super::*;
use crate::{Archive, ArchiveMemory, Settings};

/// Gives an archive those of the commands that are a partition's.
fn show<S: std::io::Read + std::io::Write + std::io::Seek>(
    archive: &mut Archive<S>,
    commands: &[rig::Applied],
    partition: u16,
) {
    for (_, stamp, command, events) in commands.iter().filter(|it| it.0 == partition) {
        archive.begin(partition, *stamp, command.clone()).unwrap();
        events.iter().for_each(|event| archive.event(partition, event).unwrap());
        archive.end(partition).unwrap();
    }
}

/// An archive that starts after `cut` commands, from a memory that has come through many snapshots.
fn resumed(record: &[rig::Applied], cut: usize) -> Archive<Cursor<Vec<u8>>> {
    let mut archive = Archive::new(Cursor::default(), 2, Settings::default());
    for partition in 0..2 {
        let mut engine = Engine::new(Capacity::new(1000, 1, 3), partition).unwrap();
        let mut memory = ArchiveMemory::default();
        for commands in record[..cut].chunks(7) {
            let mut counting = Archive::counting(2, Settings::default());
            counting.resume(partition, &engine, memory);
            show(&mut counting, commands, partition);
            memory = counting.into_memory(partition).unwrap();
            for (_, (_, time_ns), command, _) in commands.iter().filter(|it| it.0 == partition) {
                engine.apply(*time_ns, command, &mut |_| {});
            }
        }
        archive.resume(partition, &engine, memory);
        show(&mut archive, &record[cut..], partition);
    }
    archive
}

/// The bytes of the answers, but for the headers of their responses.
fn answers(rig: &mut Rig, line: usize, requests: &[Vec<u8>]) -> Vec<Vec<u8>> {
    requests.iter().for_each(|request| rig.send_bytes(line, request));
    let bytes =
        |it: Seen| it.bytes[if it.name.starts_with("Retransmit") { 32 } else { 0 }..].into();
    rig.take(line).into_iter().map(bytes).collect()
}

pub(super) fn check_resumed(rig: &mut Rig, lines: [usize; 3]) {
    let (record, mut compared) = (rig.record.clone(), 0);
    for (cut, line) in [1, 2, 3].map(|it| it * record.len() / 5).into_iter().zip(lines) {
        let mut requests: Vec<Vec<u8>> = Vec::from([0, 1].map(|partition| {
            let last = record[..cut].iter().rfind(|it| it.0 == partition).unwrap().1.0;
            after(partition, Some(1 << 120 | u128::from(last + 1) << 56)).as_bytes().into()
        }));
        rig.archive = resumed(&record[..cut], cut);
        rig.send(line, trades_from(Some(u64::MAX - 1)));
        let last = rig.take(line)[0].number("ref_appl_last_seq_num").unwrap_or(0);
        requests.push(trades_from(Some(last + 1)).as_bytes().into());

        rig.archive = resumed(&record, 0);
        let expected = answers(rig, line, &requests);
        rig.archive = resumed(&record, cut);
        assert!(answers(rig, line, &requests) == expected, "after {cut} commands");
        compared += expected.len();
    }
    assert!(compared > 50);
}
