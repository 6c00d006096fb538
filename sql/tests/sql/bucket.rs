//! Archives in a bucket, and `sync`.

use std::fs;
use std::time::Duration;

use colstore::{Disk, Effort, Log, Options};
use flow::{Batch, Blobs, Column, Data, Field};
use rand::prelude::*;

use crate::desk::{self, BY_PORT, Desk, by_port, segment_files};
use crate::s3::S3;

const URL: &str = "s3://flows/site one";

#[test]
fn a_copy_answers_as_its_original_and_is_read_by_range() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    let mut flows = desk.archive("a", 1, 100_000);
    assert!(desk.prints(&["sync", "a", URL]).contains("flows in the copy: 100000"));
    assert_eq!(desk.csv(URL, BY_PORT), by_port(&flows));
    let size: u64 =
        segment_files(&desk.path("a")).iter().map(|it| it.metadata().unwrap().len()).sum();
    s3.state().sent = 0;
    assert_eq!(desk.csv(URL, "select max(proto + 0) > 0 as any from flows"), "any\ntrue\n");
    let sent = s3.state().sent;
    assert!((1..size / 2).contains(&sent), "{sent} of {size}");

    flows.append(&desk.archive("b", 2, 3000));
    assert_eq!(desk.prints(&["-r", URL, "-r", "b", "-o", "csv", BY_PORT]), by_port(&flows));
}

#[test]
fn the_objects_of_a_copy_in_a_folder_are_an_archive_that_takes_more_flows() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    let mut flows = desk.archive("a", 1, 4000);
    desk.prints(&["sync", "a", URL]);
    fs::rename(s3.bucket.join("site one"), desk.path("restored")).unwrap();
    flows.append(&desk.archive("restored", 2, 3000));
    assert_eq!(desk.csv("restored", BY_PORT), by_port(&flows));
}

#[test]
fn a_long_segment_goes_up_in_parts() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    let (mut dice, mut payloads, mut flows) =
        (StdRng::seed_from_u64(0), Blobs::default(), Batch::with_rows(9000));
    (0..flows.rows()).for_each(|_| payloads.push(&dice.random::<[u8; 1024]>()));
    flows
        .insert(Field::PAYLOAD, Column { data: Data::Blobs(payloads), absent: Default::default() });
    desk::write(&desk.path("a"), &flows, 1, Options::default());
    desk.prints(&["sync", "a", URL]);
    let read =
        |folder| segment_files(folder).iter().map(|it| fs::read(it).unwrap()).collect::<Vec<_>>();
    let (original, copy) = (desk.path("a"), s3.bucket.join("site one"));
    assert!(read(&original) == read(&copy));
    assert_eq!(s3.state().puts.iter().filter(|it| it.ends_with(".segment")).count(), 2);
}

#[test]
fn a_sync_that_fails_leaves_the_old_copy_whole_and_the_next_resumes() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    let mut flows = desk.archive("a", 3, 4000);
    desk.prints(&["sync", "a", URL]);
    let before = by_port(&flows);
    flows.append(&desk.archive("a", 4, 4000));

    s3.state().most_segments = Some(6);
    desk.fails(&["sync", "a", URL], &[URL, ".segment: the store refused"]);
    assert_eq!(desk.csv(URL, BY_PORT), before);

    *s3.state() = Default::default();
    assert!(desk.prints(&["sync", "a", URL]).starts_with("files uploaded: 3 "));
    let puts: Vec<_> = s3.state().puts.iter().filter(|it| *it != "sync.json").cloned().collect();
    assert_eq!((puts.len(), puts.last().unwrap().as_str()), (4, "manifest"));
    assert_eq!(desk.csv(URL, BY_PORT), by_port(&flows));
}

#[test]
fn files_that_left_the_archive_stay_for_their_grace() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    let flows = desk.archive("a", 5, 4000);
    let sync = |grace| {
        desk.prints(&["sync", "a", URL, "--grace", grace]);
        segment_files(&s3.bucket.join("site one")).len()
    };
    assert_eq!(sync("1s"), 4);
    colstore::compact(&Disk::open(desk.path("a")), Options::default(), Effort::Full).unwrap();
    assert_eq!(sync("1s"), 5);
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!((sync("1h"), sync("1s")), (5, 1));
    assert_eq!(desk.csv(URL, BY_PORT), by_port(&flows));
}

#[test]
fn sync_leaves_out_the_log_and_refuses_damage_and_the_place_of_another() {
    let mut desk = Desk::new();
    let _s3 = S3::start(&mut desk);
    let (first, second) = (desk.archive("a", 6, 2000), desk.archive("b", 7, 2000));
    let mut log = Log::open(Disk::open(desk.path("a"))).unwrap();
    log.append(&desk::traffic(8, 100)).unwrap();
    assert!(desk.run_on(&["sync", "a", URL], "").stderr.ends_with(b"sealed them: 100\n"));
    desk.fails(&["sync", "b", URL], &["it holds a copy of", "--take-over"]);
    assert_eq!(desk.csv(URL, BY_PORT), by_port(&first));
    desk.prints(&["sync", "b", URL, "--take-over"]);
    assert_eq!(desk.csv(URL, BY_PORT), by_port(&second));

    let file = &segment_files(&desk.path("b"))[0];
    let mut bytes = fs::read(file).unwrap();
    bytes[200] ^= 1;
    fs::write(file, bytes).unwrap();
    desk.fails(&["sync", "b", "s3://flows/other"], &["damaged"]);
    desk.fails(&["-r", "s3://flows/other", "select 1"], &["s3://flows/other: not an archive"]);
}

#[test]
fn a_store_that_lacks_a_segment_refuses_or_is_gone_gives_no_result() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    desk.archive("a", 9, 2000);
    desk.prints(&["sync", "a", URL]);
    let query = ["-r", URL, BY_PORT];
    fs::remove_file(&segment_files(&s3.bucket.join("site one"))[1]).unwrap();
    desk.fails(&query, &[URL, ".segment: there is no such object"]);
    desk.environment.push(("AWS_SECRET_ACCESS_KEY", "wrong".into()));
    desk.fails(&query, &[URL, "403 Forbidden"]);
    drop(s3);
    desk.fails(&query, &[URL, "Connection refused"]);
}

#[test]
fn without_credentials_nothing_is_asked() {
    let mut desk = Desk::new();
    let _s3 = S3::start(&mut desk);
    // If the check were gone, the search for credentials would end at the proxy, on loopback.
    let endpoint = desk.environment.iter().find(|it| it.0 == "AWS_ENDPOINT").unwrap().1.clone();
    desk.environment = vec![("AWS_ENDPOINT", endpoint.clone()), ("AWS_PROXY_URL", endpoint)];
    desk.fails(&["-r", URL, "select 1"], &[URL, "no credentials"]);
}
