//! Finding and opening files.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use formats::{Reader, files};

/// The entries below `root`, with `!` before those that are errors.
fn listed(root: &Path) -> Vec<String> {
    let name = |path: &Path| path.strip_prefix(root).unwrap().display().to_string();
    let shown = files(root).into_iter().map(|entry| match entry {
        Ok(path) => name(&path),
        Err(error) => format!("!{}", name(error.path())),
    });
    shown.collect()
}

fn tree(paths: &[&str]) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    for path in paths.iter().map(|path| root.path().join(path)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }
    root
}

#[test]
fn folders_are_listed_in_order_without_dot_files() {
    let root = tree(&["b", "a/2/x", "a/10", "a/.nfstat", ".git/config", "c"]);
    assert_eq!(listed(root.path()), ["a/10", "a/2/x", "b", "c"]);
}

#[test]
fn a_dot_file_that_is_asked_for_is_listed() {
    let root = tree(&[".flows"]);
    assert_eq!(listed(&root.path().join(".flows")), [""]);
}

#[test]
fn links_are_followed_but_no_file_is_listed_twice() {
    let (root, other) = (tree(&["a/x"]), tree(&["y"]));
    symlink(root.path(), root.path().join("a/loop")).unwrap();
    symlink("a", root.path().join("again")).unwrap();
    symlink("a/x", root.path().join("latest")).unwrap();
    symlink(other.path(), root.path().join("other")).unwrap();
    assert_eq!(listed(root.path()), ["a/x", "other/y"]);
}

#[test]
fn an_unreadable_entry_is_an_error_and_not_the_end() {
    let root = tree(&["a", "c"]);
    symlink("nowhere", root.path().join("b")).unwrap();
    symlink("nowhere", root.path().join(".lock")).unwrap();
    assert_eq!(listed(root.path()), ["a", "!b", "c"]);
    assert_eq!(listed(&root.path().join("missing")), ["!"]);
}

#[test]
fn an_error_is_the_path_and_the_cause_on_one_line() {
    let root = tree(&["a\nb"]);
    let error = Reader::open(&root.path().join("a\nb")).unwrap_err();
    assert_eq!(error.to_string(), format!("{}/a\\nb: the file is empty", root.path().display()));
}

#[test]
fn csv_is_read_from_a_pipe_on_another_thread() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (output, mut input) = std::io::pipe().unwrap();
    input.write_all(b"src_port,dst_port\n1,2\n3,4\n").unwrap();
    let path = format!("/dev/fd/{}", output.as_raw_fd());
    let path = files(path.as_ref()).remove(0).unwrap();
    drop(input);
    let mut reader = Reader::open(&path).unwrap();
    let batch = std::thread::spawn(move || reader.next()).join().unwrap();
    assert_eq!(batch.unwrap().unwrap().rows(), 2);
}
