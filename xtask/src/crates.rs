//! `crates`: uses each crate that stands alone as a stranger would, from its package.

use std::fs::{self, File};

use anyhow::{Context, Result, ensure};
use flate2::read::GzDecoder;

use crate::cargo::{VERSION, cargo, output, target};

const CRATES: [&str; 6] = ["rasterzip", "radixzip", "compax", "olsh", "wavelet", "ipzip"];

pub(crate) fn run() -> Result<()> {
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
        output(
            cargo("run --quiet")?
                .current_dir(project)
                .env("CARGO_TARGET_DIR", target()?.join("users")),
        )?;
        println!("{name}: its example runs");
    }
    Ok(())
}

/// The first Rust of a README, if it is a program that can be pasted as it stands.
fn example(readme: &str) -> Option<&str> {
    Some(readme.split_once("```rust\n")?.1.split_once("```")?.0).filter(|it| it.contains("fn main"))
}

fn manifest(name: &str) -> String {
    let package = |name| format!("{name} = {{ path = \"../{name}-{VERSION}\" }}");
    let patch = if name == "ipzip" { package("radixzip") } else { String::new() };
    format!(
        "[package]\nname = \"user-of-{name}\"\nedition = \"2024\"\n\n[dependencies]\n{}\n\n[patch.crates-io]\n{patch}\n",
        package(name)
    )
}
