//! The writer on a simulated disk, which loses power, fills up and fails to sync.

use std::sync::{Arc, Mutex, mpsc};
use std::{fs, io, thread};

use tempfile::TempDir;

use super::appending::append;
use super::*;
use crate::file::Medium;
use crate::{Full, Journal};

const SECTOR_BYTES: usize = 512;

#[derive(Clone)]
struct Disk(Arc<Mutex<State>>);

struct State {
    cached: Vec<u8>,
    synced: Vec<u8>,
    /// How many more writes and syncs succeed. The next one fails, and later ones succeed again.
    operations_left: Option<u32>,
}

impl Disk {
    fn failing_after(operations: u32) -> Disk {
        let cached = first_header().encode().to_vec();
        let state = State { synced: cached.clone(), cached, operations_left: Some(operations) };
        Disk(Arc::new(Mutex::new(state)))
    }

    /// A writer whose one segment is on this disk.
    fn writer(&self, venue: &Path, mode: Durability) -> Writer {
        let folder = Folder::new(venue, 0);
        drop(folder.lock().unwrap());
        let options = Options { segment_bytes: u64::MAX, ..options(Durability::Os) };
        let mut writer = Writer::create(folder, first_header(), &options).unwrap();
        (writer.file, writer.durability) = (Box::new(self.clone()), mode);
        writer
    }

    fn operate(&self, operation: impl FnOnce(&mut State)) -> io::Result<()> {
        let mut state = self.0.lock().unwrap();
        let fails = state.operations_left == Some(0);
        state.operations_left = state.operations_left.and_then(|left| left.checked_sub(1));
        if fails {
            return Err(io::ErrorKind::StorageFull.into());
        }
        operation(&mut state);
        Ok(())
    }

    /// What a loss of power leaves: each unsynced sector is old, new or noise.
    fn after_power_loss(&self, random: &mut Rng) -> Vec<u8> {
        let State { cached, synced, .. } = &*self.0.lock().unwrap();
        let mut image = synced.clone();
        image.resize(cached.len().max(synced.len()), 0);
        let lost_percent = random.u8(..100);
        for (old, new) in image.chunks_mut(SECTOR_BYTES).zip(cached.chunks(SECTOR_BYTES)) {
            if old[..new.len()] == *new {
                continue;
            } else if random.u8(..100) >= lost_percent {
                old[..new.len()].copy_from_slice(new);
            } else if random.u8(..4) == 0 {
                random.fill(old);
            }
        }
        image
    }
}

impl Medium for Disk {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.operate(|state| {
            let offset = offset as usize;
            let block = &state.synced[(offset - offset % BLOCK_BYTES).min(state.synced.len())..];
            assert!(block.iter().take(BLOCK_BYTES).all(|byte| *byte == 0), "a synced block");
            let end = state.cached.len().min(offset + bytes.len());
            let (over, beyond) = bytes.split_at(end - offset);
            state.cached[offset..end].copy_from_slice(over);
            state.cached.extend_from_slice(beyond);
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.operate(|state| state.synced.clone_from(&state.cached))
    }

    fn truncate(&self, bytes: u64) -> io::Result<()> {
        // Power is lost at the failure in these tests, so tidying up after it has no effect.
        let mut state = self.0.lock().unwrap();
        if state.operations_left.is_some() {
            state.cached.truncate(bytes as usize);
        }
        Ok(())
    }
}

fn read_image(image: &[u8]) -> Result<(Vec<Record>, Option<TornTail>), Error> {
    let venue = TempDir::new().unwrap();
    let path = segment_path(venue.path(), 1);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, image).unwrap();
    read(venue.path())
}

#[test]
fn a_loss_of_power_keeps_what_was_synced_and_is_never_damage() {
    let mut torn_tails = 0;
    for seed in 0..240 {
        let mut random = Rng::with_seed(seed);
        let mode = if seed % 3 == 0 { Durability::Disk } else { Durability::Os };
        let disk = Disk::failing_after(random.u32(..24));
        let venue = TempDir::new().unwrap();
        let mut writer = disk.writer(venue.path(), mode);
        let all = records(&mut random, 1..120);
        let (mut rest, mut safe) = (&all[..], 0);
        let _: Result<(), Error> = (|| {
            while let Some(group) = rest.split_off(..1 << random.u8(..6)) {
                writer.write(&[&encode(group)])?;
                let vouches = random.u8(..5) == 0;
                safe = if mode == Durability::Disk { writer.sequence() } else { safe };
                if vouches {
                    writer.vouch()?;
                    safe = writer.sequence();
                }
            }
            writer.finish()
        })();
        let (found, torn) = read_image(&disk.after_power_loss(&mut random))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(all.starts_with(&found) && last_sequence(&found) >= safe, "seed {seed}");
        torn_tails += u32::from(torn.is_some());
    }
    assert!(torn_tails > 60, "only {torn_tails} cases tore anything");
}

#[test]
fn an_idle_journal_vouches_for_its_last_group() {
    for mode in [Durability::Disk, Durability::Os, Durability::None] {
        let (disk, venue) = (Disk::failing_after(u32::MAX), TempDir::new().unwrap());
        let (mut journal, _) = start(&disk, venue.path(), mode);
        append(&mut journal, &records(&mut Rng::with_seed(1), 1..2)[0]).unwrap();
        journal.flush().unwrap();
        let vouched = (0..6_000).any(|_| {
            thread::sleep(std::time::Duration::from_millis(10));
            let mut image = disk.0.lock().unwrap().cached.clone();
            image.get_mut(BLOCK_BYTES + 60).into_iter().for_each(|byte| *byte ^= 1);
            matches!(read_image(&image), Err(Error::Damaged { .. }))
        });
        assert!(vouched, "{mode:?}");
    }
}

fn start(disk: &Disk, venue: &Path, mode: Durability) -> (Journal, mpsc::Receiver<u64>) {
    let (report, durable) = mpsc::channel();
    let options = Options { durability: mode, buffer_bytes: 0, ..Options::new(0, capacity()) };
    let writer = disk.writer(venue, mode);
    let lock = Folder::new(venue, 0).lock().unwrap();
    let on_durable = move |sequence| _ = report.send(sequence);
    (Journal::start(writer, Some(lock), &options, on_durable).unwrap(), durable)
}

#[test]
fn after_a_failed_write_or_sync_nothing_more_is_durable() {
    for operations in 0..8 {
        let (disk, venue) = (Disk::failing_after(operations), TempDir::new().unwrap());
        let (mut journal, durable) = start(&disk, venue.path(), Durability::Disk);
        let all = records(&mut Rng::with_seed(2), 1..4_000);
        let error = all.iter().try_for_each(|record| append(&mut journal, record)).unwrap_err();
        let path = segment_path(venue.path(), 1);
        assert_eq!(error.to_string(), format!("cannot write {}: no storage space", path.display()));
        assert_eq!(journal.append_event(&Event::Stressed(InstrumentId(0), 0)), Err(Full));
        assert_eq!(journal.close().unwrap_err().to_string(), error.to_string());

        let (synced, _) = read_image(&disk.0.lock().unwrap().synced).unwrap();
        assert_eq!(durable.iter().last(), Some(last_sequence(&synced)));
    }
}

#[test]
fn a_stalled_disk_pushes_back_and_loses_nothing() {
    let (disk, venue) = (Disk::failing_after(u32::MAX), TempDir::new().unwrap());
    let (mut journal, durable) = start(&disk, venue.path(), Durability::Disk);
    let all = records(&mut Rng::with_seed(3), 1..1_000);
    let stall = disk.0.lock().unwrap();
    let taken = all.iter().take_while(|record| appending::offer(&mut journal, record).is_ok());
    let taken = taken.count();
    journal.flush().unwrap();
    assert!(taken < all.len());
    assert_eq!(durable.try_iter().collect::<Vec<_>>(), [0]);
    drop(stall);
    all[taken..].iter().for_each(|record| append(&mut journal, record).unwrap());
    journal.close().unwrap();
    assert_eq!(read_image(&disk.0.lock().unwrap().synced).unwrap(), (all, None));
    assert_eq!(durable.iter().last(), Some(999));
}
