//! Running other programs, and timing them from start to exit.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

/// The argument that says which netfli is measured.
#[derive(Debug, clap::Args)]
pub struct Netfli {
    /// The netfli binary [default: the one beside this program]
    #[arg(long, value_name = "FILE")]
    netfli: Option<PathBuf>,
}

impl Netfli {
    /// The absolute path of the binary. Fails if there is none.
    pub fn path(&self) -> Result<PathBuf> {
        let path = self.netfli.clone().unwrap_or(env::current_exe()?.with_file_name("netfli"));
        ensure!(path.is_file(), "{} is missing: build it, or give --netfli", path.display());
        Ok(path.canonicalize()?)
    }
}

/// Cargo's target folder: this program is `TARGET/PROFILE/NAME`.
pub fn target_folder() -> Result<PathBuf> {
    let this = env::current_exe()?;
    Ok(this.ancestors().nth(2).context("this program is not in a target folder")?.into())
}

/// The argument that says where a benchmark keeps its files.
#[derive(Debug, clap::Args)]
pub struct Scratch {
    /// Where the files and the archive lie meanwhile [default: Cargo's target folder]
    #[arg(long, value_name = "FOLDER")]
    scratch: Option<PathBuf>,
}

impl Scratch {
    /// A new folder with an absolute path, which is removed when it is dropped.
    pub fn folder(&self, prefix: &str) -> Result<TempDir> {
        let parent = self.scratch.clone().map_or_else(target_folder, Ok)?;
        let make = || TempDir::with_prefix_in(prefix, parent.canonicalize()?);
        make().with_context(|| format!("cannot work in {}", parent.display()))
    }
}

/// What a program that succeeded printed, and what it took.
#[derive(Debug)]
pub struct Run {
    /// Its standard output, unless that was sent elsewhere.
    pub text: String,
    /// From start to exit.
    pub seconds: f64,
}

impl Run {
    /// Runs a program. Its failure is an error, with the last of what it complained of.
    pub fn of(command: &mut Command) -> Result<Run> {
        let began = Instant::now();
        let output = command.output();
        Run::checked(command, output, began.elapsed())
    }

    /// The same, with the peak of the program's anonymous memory in MiB, as Linux tells it every
    /// few milliseconds. Elsewhere the peak is not a number.
    pub fn watched(command: &mut Command) -> Result<(Run, f64)> {
        Run::sampled(command, "RssAnon:", Duration::from_millis(10))
    }

    fn sampled(command: &mut Command, key: &str, every: Duration) -> Result<(Run, f64)> {
        let began = Instant::now();
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let child = child.with_context(|| format!("cannot run {}", name(command)))?;
        let (id, ended) = (child.id(), AtomicBool::new(false));
        let mut peak = f64::NAN;
        let (output, took) = thread::scope(|scope| {
            scope.spawn(|| {
                while !ended.load(Ordering::Relaxed) {
                    peak = peak.max(mebibytes(id, key).unwrap_or(f64::NAN));
                    thread::sleep(every);
                }
            });
            let output = child.wait_with_output();
            ended.store(true, Ordering::Relaxed);
            (output, began.elapsed())
        });
        Ok((Run::checked(command, output, took)?, peak))
    }

    /// For a program that ends too soon to be [watched](Run::watched): with the peak of all its resident
    /// memory in MiB, as Linux tells it while the program runs.
    pub fn with_peak(command: &mut Command) -> Result<(Run, f64)> {
        Run::sampled(command, "VmHWM:", Duration::from_micros(500))
    }

    /// The quickest of five runs; of fewer, once they have taken five seconds together.
    pub fn quickest(mut run: impl FnMut() -> Result<Run>) -> Result<Run> {
        let mut best = run()?;
        let (mut runs, mut spent) = (1, best.seconds);
        while runs < 5 && spent < 5.0 {
            let next = run()?;
            (runs, spent) = (runs + 1, spent + next.seconds);
            best = if next.seconds < best.seconds { next } else { best };
        }
        Ok(best)
    }

    fn checked(command: &Command, output: std::io::Result<Output>, took: Duration) -> Result<Run> {
        let output = output.with_context(|| format!("cannot run {}", name(command)))?;
        let complaints = String::from_utf8_lossy(&output.stderr);
        let lines: Vec<_> = complaints.lines().filter(|line| !line.trim().is_empty()).collect();
        let last = lines[lines.len().saturating_sub(4)..].join("\n");
        ensure!(output.status.success(), "{} failed ({}): {last}", name(command), output.status);
        let text = String::from_utf8_lossy(&output.stdout).into_owned();
        Ok(Run { text, seconds: took.as_secs_f64() })
    }
}

/// A program in the background. It is killed when this is dropped.
#[derive(Debug)]
pub struct Process(pub Child);

impl Process {
    /// A size in Linux's status of the process, such as `VmRSS:`, rounded up.
    pub fn mebibytes(&self, key: &str) -> Option<u64> {
        mebibytes(self.0.id(), key).map(|mib| mib.ceil() as u64)
    }

    /// Asks it to end. Fails unless it ends well.
    pub fn stop(mut self) -> Result<()> {
        kill_process(Pid::from_child(&self.0), Signal::TERM)?;
        let exit = self.0.wait()?;
        ensure!(exit.success(), "a program that was stopped ended with {exit}");
        Ok(())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn name(command: &Command) -> String {
    let program = std::path::Path::new(command.get_program());
    program.file_name().unwrap_or(program.as_os_str()).display().to_string()
}

fn mebibytes(process: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kib = status.lines().find_map(|line| line.strip_prefix(key))?;
    Some(kib.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_is_returned_and_a_failure_says_why() {
        let shell = |script| Run::of(Command::new("sh").args(["-c", script]));
        assert_eq!(shell("echo yes").unwrap().text, "yes\n");
        let error = shell("echo no room >&2; exit 3").unwrap_err().to_string();
        assert!(error.starts_with("sh failed") && error.ends_with("no room"), "{error}");
    }
}
