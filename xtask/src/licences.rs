//! The licences of the crates that end up in our programs.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use spdx::{Expression, ParseMode};

use crate::cargo::{cargo, host, output};

/// None of them asks for more than its notice.
const ALLOWED: [&str; 14] = [
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "bzip2-1.0.6",
    "CC0-1.0",
    "CDLA-Permissive-2.0",
    "ISC",
    "MIT",
    "MIT-0",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
];

/// What the page holds beside our own code.
const EMBEDDED: &str = "\
netfli embeds Apache ECharts, Copyright 2017-2024 The Apache Software Foundation, under Apache-2.0,
with ZRender (Copyright 2017 Baidu Inc.) and parts of D3 (Copyright 2010-2016 Mike Bostock) under
BSD-3-Clause. Its map is made with Natural Earth, which is in the public domain.
";

struct Crate {
    /// Its name and version.
    title: String,
    licence: String,
    authors: Vec<String>,
    folder: PathBuf,
}

/// The crates of others that a package is linked with.
fn shipped(package: &str) -> Result<Vec<Crate>> {
    let tree = output(&mut cargo(&format!(
        "tree --locked --package {package} --edges normal,no-proc-macro --prefix none"
    ))?)?;
    let titles: BTreeSet<String> =
        tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect();
    let metadata = output(&mut cargo(&format!(
        "metadata --locked --format-version 1 --filter-platform {}",
        host()?
    ))?)?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let foreign =
        metadata["packages"].as_array().into_iter().flatten().filter(|it| !it["source"].is_null());
    let crates = foreign.map(|it| Crate {
        title: format!("{} v{}", text(&it["name"]), text(&it["version"])),
        licence: text(&it["license"]),
        authors: it["authors"].as_array().into_iter().flatten().map(text).collect(),
        folder: Path::new(&text(&it["manifest_path"])).with_file_name(""),
    });
    let crates: Vec<_> = crates.filter(|it| titles.contains(&it.title)).collect();
    ensure!(!crates.is_empty(), "Cargo names no dependency of {package}");
    Ok(crates)
}

fn is_allowed(licence: &str) -> bool {
    Expression::parse_mode(licence, ParseMode::LAX).is_ok_and(|choices| {
        choices.evaluate(|it| it.license.id().is_some_and(|id| ALLOWED.contains(&id.name)))
    })
}

pub(crate) fn check() -> Result<()> {
    for package in ["netfli", "netfli-sql"] {
        let crates = shipped(package)?;
        let refused = crates.iter().filter(|it| !is_allowed(&it.licence));
        let refused: Vec<_> =
            refused.map(|it| format!("{} ({:?})", it.title, it.licence)).collect();
        ensure!(refused.is_empty(), "{package} may not ship {}", refused.join(", "));
        println!("{package}: {} crates, all under permissive licences", crates.len());
    }
    Ok(())
}

/// The notices of all that netfli holds. A text that several crates share stands once.
pub(crate) fn notices() -> Result<String> {
    let (mut notices, mut texts) = (EMBEDDED.to_owned(), Vec::<String>::new());
    for shipped in shipped("netfli")? {
        notices += &format!("\n{} ({})\n", shipped.title, shipped.licence);
        shipped.authors.iter().for_each(|author| notices += &format!("  by {author}\n"));
        for file in licence_files(&shipped.folder, 2).with_context(|| shipped.title.clone())? {
            let text = String::from_utf8_lossy(&fs::read(&file)?).trim().to_owned();
            let number = texts.iter().position(|it| *it == text).unwrap_or(texts.len());
            texts.extend((number == texts.len()).then_some(text));
            notices += &format!(
                "  {}: text {}\n",
                file.strip_prefix(&shipped.folder)?.display(),
                number + 1
            );
        }
    }
    texts
        .iter()
        .zip(1..)
        .for_each(|(text, number)| notices += &format!("\n===== Text {number} =====\n\n{text}\n"));
    Ok(notices)
}

/// Also those of the C libraries that a crate holds, down to `depth` more folders.
fn licence_files(folder: &Path, depth: u32) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if path.is_dir() && depth > 0 {
            files.extend(licence_files(&path, depth - 1)?);
        } else if path.is_file()
            && ["LICEN", "COPYRIGHT", "NOTICE"].iter().any(|it| name.starts_with(it))
        {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::is_allowed;

    #[test]
    fn one_choice_must_be_wholly_permissive() {
        assert!(
            ["MIT/Apache-2.0", "GPL-2.0-only OR MIT", "ISC AND (MIT OR MPL-2.0)"]
                .into_iter()
                .all(is_allowed)
        );
        assert!(
            !["GPL-2.0", "MIT AND LGPL-2.1-only", "", "see the file"].into_iter().any(is_allowed)
        );
    }
}
