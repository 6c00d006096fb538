//! A text that is ingested in the middle of its last line.

use std::fs::{self, File};
use std::io::Write;

use super::Desk;

const START: &str =
    "start_ms,dst_port,bytes\n1709294400000,1,100\n1709294400000,2,200\n1709294401000,3,12";
const REST: &str = "34567\n1709294402000,4,400\n";

fn ingest(desk: &Desk) -> String {
    desk.ok_line("ingest -w archive in");
    desk.query("-q -O bytes --fields bytes").replace('\n', " ")
}

#[test]
fn a_last_line_that_turns_out_to_have_been_cut_is_replaced_even_after_a_rotation() {
    for name in ["in/flows.csv", "in/flows.csv.1"] {
        let desk = Desk::new();
        desk.write("in/flows.csv", START);
        assert_eq!(ingest(&desk), "200 100 12 ", "a finished file may end so too");
        desk.write("in/flows.csv", format!("{START}34"));
        assert_eq!(ingest(&desk), "1234 200 100 ");
        desk.ok_line("compact -w archive --cold");
        fs::remove_file(desk.path("in/flows.csv")).unwrap();
        desk.write(name, [START, REST].concat());
        assert_eq!(ingest(&desk), "1234567 400 200 100 ");
        desk.write("in/copy.csv", START);
        assert_eq!(ingest(&desk), "1234567 400 200 100 ");
    }
}

#[test]
fn a_last_line_that_was_whole_is_neither_removed_nor_doubled() {
    let desk = Desk::new();
    desk.write("in/a.csv", START);
    desk.write("in/b.csv", format!("{START}\n1709294402000,4,400"));
    desk.write("in/c.csv", format!("{START}\n1709294402000,4,4000\n"));
    assert_eq!(ingest(&desk), "4000 200 100 12 ");
}

#[test]
#[cfg(target_os = "linux")]
fn a_line_that_is_being_written_is_left_for_next_time() {
    let desk = Desk::new();
    desk.write("in/flows.csv", "");
    let mut file = File::create(desk.path("in/flows.csv")).unwrap();
    file.write_all(START.as_bytes()).unwrap();
    assert!(desk.run(&["ingest", "-w", "archive", "in"]).err.contains("still being written"));
    assert_eq!(ingest(&desk), "200 100 ");
    file.write_all(&REST.as_bytes()[..22]).unwrap();
    assert_eq!(ingest(&desk), "1234567 200 100 ");
    file.write_all(b"9").unwrap();
    assert_eq!(ingest(&desk), "1234567 200 100 ");
    drop(file);
    // Another test's child process may have the file open for a moment after it was forked.
    assert!((0..100).any(|_| ingest(&desk) == "1234567 200 100 9 "));
}
