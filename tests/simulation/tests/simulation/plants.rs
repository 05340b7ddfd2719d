//! Each planted fault must be caught, and for the right reason.

use crate::run::simulate;
use crate::verdict::{Plant, Violation};

#[track_caller]
fn is_caught(plant: Plant, expected: Violation) {
    let shows_it = |seed: &u64| {
        simulate(*seed, Some(plant)).violations.iter().any(|(violation, _)| *violation == expected)
    };
    let seed = (0..1000).find(shows_it).unwrap_or_else(|| panic!("{plant:?} was not caught"));
    println!("seed {seed} catches {plant:?} as {expected:?}");
}

#[test]
fn an_answer_sent_before_its_sync_is_caught() {
    is_caught(Plant::SentBeforeSync, Violation::AnswerTakenBack);
}

#[test]
fn the_feed_published_before_its_sync_is_caught() {
    is_caught(Plant::SentBeforeSync, Violation::FeedTakenBack);
}

#[test]
fn a_record_shown_before_it_is_written_is_caught() {
    is_caught(Plant::SentBeforeWrite, Violation::RecordTakenBack);
}

#[test]
fn a_skipped_sync_is_caught() {
    is_caught(Plant::SyncSkipped, Violation::AnswerTakenBack);
}

#[test]
fn a_folder_that_is_not_synced_is_caught() {
    is_caught(Plant::FolderNotSynced, Violation::Damage);
}

#[test]
fn a_failed_sync_that_is_ignored_is_caught() {
    is_caught(Plant::FailedSyncIgnored, Violation::Damage);
}

#[test]
fn a_snapshot_that_is_not_synced_is_caught() {
    is_caught(Plant::SnapshotNotSynced, Violation::Damage);
}

#[test]
fn a_member_that_resends_without_recovering_is_caught() {
    is_caught(Plant::ResentWithoutRecovery, Violation::Doubled);
}

#[test]
fn a_member_that_forgets_how_far_it_has_read_is_caught() {
    is_caught(Plant::ProgressForgotten, Violation::ToldTwice);
}
