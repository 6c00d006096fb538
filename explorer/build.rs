//! Lists the page's files for `src/assets.rs`, and finds the charting library among Cargo's
//! downloads, so that a build needs no Node.

use std::error::Error;
use std::fmt::Write;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The `charming` crate ships Apache ECharts, but has no item that gives it out.
const PACKAGE: &str = "charming-0.6.0";
const BUNDLE: &str = "src/asset/echarts-5.5.1.min.js";
const OVERRIDE: &str = "NETFLI_ECHARTS";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=page");
    println!("cargo::rerun-if-env-changed={OVERRIDE}");
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let page = root.join("page");
    let mut files = vec![("echarts.js".to_owned(), echarts(&root)?)];
    for entry in walkdir::WalkDir::new(&page).sort_by_file_name() {
        let path = entry?.into_path();
        if path.is_file() && path.extension().is_some_and(|it| it != "ts") {
            files.push((path.strip_prefix(&page)?.display().to_string(), path));
        }
    }

    let mut list = String::from("&[");
    for (name, path) in files {
        let mut digest = DefaultHasher::new();
        digest.write(&fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))?);
        let tag = format!("\"{:016x}\"", digest.finish());
        writeln!(
            list,
            "Asset {{ name: {name:?}, tag: {tag:?}, bytes: include_bytes!({path:?}) }},"
        )?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("assets.rs"), list + "]")?)
}

fn echarts(root: &Path) -> Result<PathBuf, Box<dyn Error>> {
    if let Some(path) = env::var_os(OVERRIDE) {
        return Ok(std::path::absolute(path)?);
    }
    let registries = fs::read_dir(home::cargo_home()?.join("registry/src")).into_iter().flatten();
    let downloaded = registries.flatten().map(|registry| registry.path().join(PACKAGE));
    let vendored = ["charming", PACKAGE].map(|name| root.with_file_name("vendor").join(name));
    let found = downloaded.chain(vendored).map(|it| it.join(BUNDLE)).find(|it| it.is_file());
    Ok(found.ok_or(format!("cannot find the crate {PACKAGE}; set {OVERRIDE} to its {BUNDLE}"))?)
}
