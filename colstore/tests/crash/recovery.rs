//! Repair, after the files that are not segments have been lost or replaced by older ones.

use std::time::Duration;

use colstore::{Effort, Error, Log, Options, Retention};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::disk::Disk;
use super::jobs::{INPUTS, ingest, many_small_segments};
use super::lasting::{erase, is_erased, of_version_1};
use super::{SMALL, at_every_step, contents, flows};

fn has_flows(name: &str) -> bool {
    name.contains(".segment") || name.ends_with(".log")
}

fn repair(disk: &Disk) -> Result<colstore::Repaired, Error> {
    colstore::repair(&disk.storage(), false)
}

fn compact(disk: &Disk) -> Result<colstore::Compacted, Error> {
    colstore::compact(&disk.storage(), SMALL, Effort::Full)
}

fn lose_lists_and_repair(disk: &Disk) {
    if disk.files().keys().any(|name| name.ends_with(".segment")) {
        disk.remove_where(|name| !has_flows(name));
        repair(disk).unwrap();
        assert!(!repair(disk).unwrap().was_needed);
    }
}

#[test]
fn a_repair_can_stop_anywhere() {
    let lost = many_small_segments();
    let older = lost.files();
    Log::open(lost.storage()).unwrap().append(&flows(120..130)).unwrap();
    compact(&lost).unwrap();
    let restored = lost.after_kill();
    restored.put(older);
    lost.remove_where(|name| !has_flows(name));
    for start in [lost, restored] {
        at_every_step(&start, repair, |outcome, disk| {
            let again = repair(disk).unwrap();
            assert!(outcome.is_err() || !again.was_needed);
            ingest(disk, &[0..15, 105..120]).unwrap();
            assert!(contents(disk).into_iter().eq(0..130));
        });
    }
}

#[test]
fn the_segments_alone_suffice_wherever_a_job_was_killed() {
    // A power cut may also keep a later rename and lose an earlier one.
    at_every_step(
        &Disk::default(),
        |disk| ingest(disk, &INPUTS),
        |_, disk| {
            lose_lists_and_repair(disk);
            assert!([0, 10, 100, 105, 130].contains(&contents(disk).len()));
            ingest(disk, &INPUTS).unwrap();
            assert!(contents(disk).into_iter().eq(0..130));
        },
    );
    at_every_step(&many_small_segments(), compact, |_, disk| {
        lose_lists_and_repair(disk);
        assert!(contents(disk).into_iter().eq(0..120));
    });
    at_every_step(
        &many_small_segments(),
        |disk| erase(disk, is_erased),
        |_, disk| {
            lose_lists_and_repair(disk);
            erase(disk, is_erased).unwrap();
            ingest(disk, &[0..15, 15..30]).unwrap();
            assert!(contents(disk).into_iter().eq((0..120).filter(|&number| !is_erased(number))));
        },
    );
}

#[test]
fn inputs_stay_known_when_their_flows_have_expired() {
    let disk = many_small_segments();
    let retention = Retention::default().with_keep(Some(Duration::from_secs(70)));
    colstore::expire(&disk.storage(), &retention, 120_000).unwrap();
    lose_lists_and_repair(&disk);
    ingest(&disk, &[0..15, 45..60]).unwrap();
    assert!(contents(&disk).into_iter().eq(50..120));
}

#[test]
fn segments_of_version_1_are_adopted_once_before_and_after_their_migration() {
    for name in ["hot", "cold", "exact", "encodings", "logged"] {
        let disk = of_version_1(name);
        let before = contents(&disk);
        let old = disk.files();
        let unmigrated = disk.after_kill();
        unmigrated.remove_where(|name| !has_flows(name));
        repair(&unmigrated).unwrap();
        assert_eq!(contents(&unmigrated), before, "{name}");

        let cold = Options::DEFAULT.with_cold_after(Some(Duration::ZERO));
        colstore::seal(&disk.storage(), cold).unwrap();
        colstore::compact(&disk.storage(), cold, Effort::Full).unwrap();
        disk.put(old);
        repair(&disk).unwrap();
        assert_eq!(contents(&disk), before, "{name}");
    }
}

#[test]
fn a_copy_that_version_1_had_not_yet_deleted_is_not_adopted() {
    let disk = of_version_1("hot");
    let before = contents(&disk);
    disk.put(of_version_1("cold").files().into_iter().filter(|(name, _)| has_flows(name)));
    assert!(matches!(compact(&disk), Err(Error::Unlisted { .. })));
    assert_eq!(repair(&disk).unwrap().doubled_flows, before.len() as u64);
    assert_eq!(contents(&disk), before);
}

#[test]
fn a_sound_copy_is_kept_when_the_segment_that_replaces_it_is_damaged() {
    let disk = many_small_segments();
    let older = disk.files();
    compact(&disk).unwrap();
    let (name, mut bytes) =
        disk.files().into_iter().find(|(name, _)| name.ends_with(".segment")).unwrap();
    bytes[20] ^= 1;
    disk.put(older.into_iter().filter(|(name, _)| has_flows(name)).chain([(name, bytes)]));
    let spare = repair(&disk).unwrap().spare;
    assert_eq!(spare.len(), 2);
    assert!(spare.iter().all(|name| disk.files().contains_key(&format!("replaced-{name}"))));
}

/// Flows come in tens, from files and from a collector. Now and then an older copy of some files is
/// put back, and writers that do not notice go on before the repair.
#[test]
fn no_flow_is_lost_or_doubled_whatever_is_restored() {
    for seed in 0..150 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let disk = Disk::default();
        let mut inputs = vec![0..10, 10..20];
        ingest(&disk, &inputs).unwrap();
        let mut expected: Vec<u64> = (0..20).collect();
        let mut copies = Vec::new();
        for round in 2..16 {
            let new = round * 10..round * 10 + 10;
            match rng.random_range(0..8) {
                0 | 1 => {
                    inputs.push(new.clone());
                    ingest(&disk, &inputs).unwrap();
                    expected.extend(new);
                }
                2 | 3 => {
                    Log::open(disk.storage()).unwrap().append(&flows(new.clone())).unwrap();
                    expected.extend(new);
                }
                4 => drop(colstore::seal(&disk.storage(), SMALL).unwrap()),
                5 => drop(compact(&disk).unwrap()),
                _ if let Some(copy) = copies.choose(rng) => {
                    let copy: std::collections::BTreeMap<String, Vec<u8>> = Clone::clone(copy);
                    let kind = rng.random_range(0..3);
                    let is_restored =
                        |name: &String| [name == "manifest", !has_flows(name), true][kind];
                    disk.put(copy.into_iter().filter(|(name, _)| is_restored(name)));
                    if kind == 2 && rng.random() {
                        let _ = colstore::seal(&disk.storage(), SMALL);
                        let _ = colstore::compact(
                            &disk.storage(),
                            SMALL.with_cold_after(Some(Duration::ZERO)),
                            Effort::Step,
                        );
                    }
                    let _ = compact(&disk);
                    let _ = ingest(&disk, &inputs);
                    if rng.random_bool(0.2) {
                        disk.remove_where(|name| !has_flows(name));
                    }
                    repair(&disk).unwrap();
                    ingest(&disk, &inputs).unwrap();
                }
                _ => {}
            }
            assert_eq!(contents(&disk), expected, "seed {seed}, round {round}");
            copies.push(disk.files());
        }
    }
}
