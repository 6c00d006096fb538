//! Counts from another platform say nothing here. So the commit that last renewed the baseline is
//! built and counted on this one, and the same limit holds against that.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use bench_harness::{Run, target_folder};

use super::baseline::Baseline;
use super::platform::Platform;

/// The commit, and its figures on this platform. They are kept for later runs.
pub(super) fn recount(baseline: &Path, here: &Platform) -> Result<(String, Baseline)> {
    let baseline = baseline.canonicalize()?;
    let commit = blessing_commit(&baseline).context("its commit cannot be found")?;
    let folder = target_folder()?.join("gate");
    let counts = folder.join(format!("{commit}.json"));
    let load = || Baseline::load(&counts).ok().filter(|counts| counts.platform == *here);
    if load().is_none() {
        eprintln!("The baseline is from another platform; building and counting {commit} here");
        count(&baseline, &commit, &folder, &counts)
            .with_context(|| format!("its commit {commit} cannot be counted here"))?;
    }
    let recounted = load().with_context(|| format!("{commit} is built with other tools too"))?;
    Ok((commit, recounted))
}

/// Git, in the repository that holds `file`.
fn git(file: &Path) -> Command {
    let mut git = Command::new("git");
    git.arg("-C").arg(file.parent().unwrap_or(file));
    git
}

fn ask(git: &mut Command) -> Result<String> {
    Ok(Run::of(git)?.text.trim().to_owned())
}

fn blessing_commit(baseline: &Path) -> Result<String> {
    // In a shallow clone the newest commit seems to have made every file, and would pass.
    let shallow = ask(git(baseline).args(["rev-parse", "--is-shallow-repository"]))?;
    ensure!(shallow == "false", "the clone is shallow (`git fetch --unshallow` mends that)");
    let changes = ask(git(baseline).args(["status", "--porcelain", "--"]).arg(baseline))?;
    let commit = ask(git(baseline).args(["log", "-1", "--format=%h", "--"]).arg(baseline))?;
    ensure!(changes.is_empty() && !commit.is_empty(), "the baseline is not committed");
    Ok(commit)
}

fn count(baseline: &Path, commit: &str, folder: &Path, counts: &Path) -> Result<()> {
    let (source, packed) = (folder.join("source"), folder.join("source.tar"));
    if source.exists() {
        fs::remove_dir_all(&source)?;
    }
    fs::create_dir_all(&source)?;
    let root = ask(git(baseline).args(["rev-parse", "--show-toplevel"]))?;
    Run::of(Command::new("git").args(["-C", &root, "archive", commit, "-o"]).arg(&packed))?;
    // With the commit's own times, Cargo could take the build of a later one for fresh.
    Run::of(Command::new("tar").arg("-xmf").arg(&packed).arg("-C").arg(&source))?;
    fs::remove_file(packed)?;

    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(["xtask", "gate", "--bless", "--baseline"]).arg(counts);
    Run::of(cargo.current_dir(source).env("CARGO_TARGET_DIR", folder.join("target"))).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_is_the_commit_that_last_changed_the_baseline() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let baseline = root.join("baseline.json");
        let run = |args: &[&str]| {
            let who = ["-c", "user.name=a", "-c", "user.email=a@example.org"];
            ask(git(&baseline).args(who).args(["-c", "commit.gpgsign=false"]).args(args)).unwrap()
        };
        let commit = |name: &str| {
            fs::write(root.join(name), name).unwrap();
            run(&["add", name]);
            run(&["commit", "-m", name]);
            run(&["rev-parse", "--short", "HEAD"])
        };
        run(&["init"]);
        let (_, blessed, _) = (commit("before"), commit("baseline.json"), commit("after"));
        assert_eq!(blessing_commit(&baseline).unwrap(), blessed);

        let refusal = |path: &Path| blessing_commit(path).unwrap_err().to_string();
        run(&["clone", "--depth=1", &format!("file://{}", root.display()), "shallow"]);
        assert!(refusal(&root.join("shallow/baseline.json")).contains("shallow"));
        fs::write(&baseline, "edited").unwrap();
        assert!(refusal(&baseline).contains("not committed"));
    }
}
