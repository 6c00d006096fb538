//! `crates`: uses each library crate as a stranger would, from a new project outside the workspace.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use flate2::read::GzDecoder;

use crate::cargo::{VERSION, cargo, output, target, workspace};

const CRATES: [&str; 6] = ["rasterzip", "radixzip", "compax", "olsh", "wavelet", "ipzip"];

/// The crates that are taken from a checkout, each with the others that its examples may name.
const CHECKED_OUT: [(&str, &[&str]); 3] =
    [("colstore", &["flow"]), ("formats", &["flow"]), ("query", &[])];

pub(crate) fn run() -> Result<()> {
    use_packages()?;
    CHECKED_OUT.into_iter().try_for_each(|(name, others)| use_checkout(name, others))
}

/// Builds the README's example and runs those of `examples/`, with just the crate's own features.
fn use_checkout(name: &str, others: &[&str]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let project = folder.path();
    let source = workspace().join(name);
    let programs = project.join("src/bin");
    fs::create_dir_all(&programs)?;
    let readme = fs::read_to_string(source.join("README.md"))?;
    let pasted = example(&readme).with_context(|| format!("{name} has no whole example"))?;
    fs::write(programs.join("readme.rs"), pasted)?;

    let mut examples = Vec::new();
    for entry in fs::read_dir(source.join("examples"))? {
        let file = entry?.file_name();
        fs::copy(source.join("examples").join(&file), programs.join(&file))?;
        examples.extend(Path::new(&file).file_stem().map(ToOwned::to_owned));
    }
    ensure!(!examples.is_empty(), "{name} has no runnable example");

    let mut manifest =
        format!("[package]\nname = \"user-of-{name}\"\nedition = \"2024\"\n\n[dependencies]\n");
    for used in [name].iter().chain(others) {
        manifest += &format!("{used} = {{ path = {:?} }}\n", workspace().join(used));
    }
    fs::write(project.join("Cargo.toml"), manifest + "tempfile = \"3\"\n")?;
    // The same versions as in the workspace, so that no release of a dependency can fail this.
    fs::copy(workspace().join("Cargo.lock"), project.join("Cargo.lock"))?;

    output(&mut cargo_in(project, "build --quiet")?)?;
    for example in examples {
        let printed = output(cargo_in(project, "run --quiet --bin")?.arg(&example))?;
        ensure!(!printed.is_empty(), "{name}: the example {example:?} printed nothing");
    }
    println!("{name}: its README's example builds, and its examples run");
    Ok(())
}

fn cargo_in(project: &Path, words: &str) -> Result<Command> {
    let mut command = cargo(words)?;
    command.current_dir(project).env("CARGO_TARGET_DIR", target()?.join("users"));
    Ok(command)
}

/// Packages the crates that stand alone, and runs each README's example on its package.
fn use_packages() -> Result<()> {
    let packages = CRATES.map(|name| format!("--package {name}")).join(" ");
    output(&mut cargo(&format!("package --locked --allow-dirty --no-verify {packages}"))?)?;
    // Outside the workspace, so that nothing is found there that the packages lack.
    let folder = tempfile::tempdir()?;
    for name in CRATES {
        let package = File::open(target()?.join(format!("package/{name}-{VERSION}.crate")))?;
        let mut package = tar::Archive::new(GzDecoder::new(package));
        // Cargo goes by the times of files, and those in a package never change.
        package.set_preserve_mtime(false);
        package.unpack(folder.path())?;
    }
    for name in CRATES {
        let (unpacked, project) = (
            folder.path().join(format!("{name}-{VERSION}")),
            folder.path().join(format!("user-of-{name}")),
        );
        let missing =
            ["LICENSE-MIT", "LICENSE-APACHE"].into_iter().find(|it| !unpacked.join(it).is_file());
        ensure!(missing.is_none(), "the package {name} lacks {missing:?}");
        let readme = fs::read_to_string(unpacked.join("README.md"))?;
        fs::create_dir_all(project.join("src"))?;
        fs::write(
            project.join("src/main.rs"),
            example(&readme).with_context(|| format!("{name} has no whole example"))?,
        )?;
        fs::write(project.join("Cargo.toml"), manifest(name))?;
        output(&mut cargo_in(&project, "run --quiet")?)?;
        println!("{name}: its example runs");
    }
    Ok(())
}

/// The first Rust of a README, if it is a program that can be pasted as it stands.
fn example(readme: &str) -> Option<&str> {
    let (_, block) = readme.split_once("```rust")?.1.split_once('\n')?;
    Some(block.split_once("```")?.0).filter(|code| code.contains("fn main"))
}

fn manifest(name: &str) -> String {
    let package = |name| format!("{name} = {{ path = \"../{name}-{VERSION}\" }}");
    let patch = if name == "ipzip" { package("radixzip") } else { String::new() };
    format!(
        "[package]\nname = \"user-of-{name}\"\nedition = \"2024\"\n\n[dependencies]\n{}\n\n[patch.crates-io]\n{patch}\n",
        package(name)
    )
}
