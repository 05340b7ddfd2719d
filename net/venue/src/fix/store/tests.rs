use uncross_fix::{Acceptor, Body, Dictionary};

use super::*;

/// A file with a batch for each of three entries, and where each batch ends.
fn written(path: &Path) -> (Vec<Entry>, Vec<u64>) {
    let mut acceptor = Acceptor::new("V", Dictionary::venue(), 1, Vec::new());
    acceptor.add_session("M");
    (0..3).for_each(|time_ns| acceptor.send(0, Body::new("8").with(58, "text"), time_ns));
    let (entries, (mut store, _)) =
        (acceptor.store().clone(), FileStore::open(path, Durability::Os).unwrap());
    let write = |entry: &Entry| {
        let place = store.append(entry.clone());
        assert_eq!(store.read(place).as_ref(), Some(entry));
        store.commit().unwrap();
        assert_eq!(store.read(place).as_ref(), Some(entry));
        store.end
    };
    let ends = entries.iter().map(write).collect();
    (entries, ends)
}

fn read(path: &Path) -> io::Result<Vec<Entry>> {
    let ((mut store, _), mut entries) = (FileStore::open(path, Durability::Os)?, Vec::new());
    store.batches()?.for_each_entry(|place, entry| {
        assert_eq!(store.read(place).as_ref(), Some(&entry));
        entries.push(entry);
    })?;
    Ok(entries)
}

#[test]
fn an_unfinished_batch_is_cut_off_and_earlier_damage_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = path(folder.path());
    let (entries, ends) = written(&path);
    let sound = fs::read(&path).unwrap();
    assert_eq!(read(&path).unwrap(), entries);
    for at in 0..sound.len() {
        let mut damaged = sound.clone();
        damaged[at] ^= 0x40;
        fs::write(&path, &damaged).unwrap();
        if (at as u64) < ends[1] {
            assert!(read(&path).unwrap_err().to_string().contains("damaged"), "{at}");
            assert_eq!(fs::read(&path).unwrap(), damaged);
        } else {
            assert_eq!(read(&path).unwrap(), entries[..2], "{at}");
            fs::write(&path, &sound[..at]).unwrap();
            assert_eq!(read(&path).unwrap(), entries[..2], "{at}");
        }
    }
}

#[test]
fn a_rewritten_store_has_the_kept_entries_and_takes_more() {
    let folder = tempfile::tempdir().unwrap();
    let path = path(folder.path());
    let (entries, _) = written(&path);
    let (mut store, _) = FileStore::open(&path, Durability::Os).unwrap();
    let moves = store.rewrite(&path, |_, entry| *entry != entries[0]).unwrap();
    let moved: Vec<_> = moves.iter().filter_map(|(_, place)| store.read(*place)).collect();
    assert_eq!(moved, entries[1..]);
    store.append(entries[0].clone());
    store.commit().unwrap();
    assert_eq!(read(&path).unwrap(), [&entries[1..], &entries[..1]].concat());
}

#[test]
fn format_1_keeps_its_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = path(folder.path());
    let (_, ends) = written(&path);
    let entry = &fs::read(&path).unwrap()[HEADER_BYTES + BATCH_HEADER_BYTES..ends[0] as usize];
    assert_eq!(entry, b"\x10\0\0\0\0\x01M\x01\0\x018\x0858=text\x01");
}
