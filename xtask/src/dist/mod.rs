//! `dist`: netfli for those who do not build it.

mod deb;
mod tree;

use std::process::Command;
use std::{env, fs};

use anyhow::{Result, ensure};

use self::tree::{Tree, gzip};
use crate::cargo::{VERSION, build_release, host, output, target, workspace};
use crate::licences;

/// The place of each shell's completions, below the prefix.
const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "share/bash-completion/completions/netfli"),
    ("zsh", "share/zsh/site-functions/_netfli"),
    ("fish", "share/fish/vendor_completions.d/netfli.fish"),
];

/// Files of the workspace, and their places.
const COPIED: [(&str, &str); 9] = [
    ("packaging/netfli.service", "lib/systemd/system/netfli.service"),
    ("packaging/sysusers.conf", "lib/sysusers.d/netfli.conf"),
    ("packaging/sysctl.conf", "lib/sysctl.d/60-netfli.conf"),
    ("packaging/collect.toml", "share/doc/netfli/collect.toml"),
    ("packaging/rules.toml", "share/doc/netfli/rules.toml"),
    ("packaging/indicators.txt", "share/doc/netfli/indicators.txt"),
    ("README.md", "share/doc/netfli/README.md"),
    ("LICENSE-MIT", "share/doc/netfli/LICENSE-MIT"),
    ("LICENSE-APACHE", "share/doc/netfli/LICENSE-APACHE"),
];

pub(crate) fn run() -> Result<()> {
    let flags = ["RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CFLAGS"]
        .map(|it| env::var(it).unwrap_or_default())
        .concat();
    let tuning =
        ["target-cpu", "target-feature", "-march"].into_iter().find(|it| flags.contains(it));
    ensure!(
        tuning.is_none(),
        "with {tuning:?} among the flags, the binary might not run on other machines"
    );
    licences::check()?;

    let (tree, host, folder) = (gather()?, host()?, target()?.join("dist"));
    fs::create_dir_all(&folder)?;
    let name = format!("netfli-{VERSION}-{host}");
    let mut files = vec![(format!("{name}.tar.gz"), tree.tarball(&name)?)];
    files.extend(deb::package(&tree, &host)?);
    for (name, bytes) in files {
        fs::write(folder.join(&name), bytes)?;
        println!("{}", folder.join(name).display());
    }
    Ok(())
}

/// All files, as they lie below a prefix such as `/usr/local`.
fn gather() -> Result<Tree> {
    let (netfli, scratch, mut tree) =
        (build_release("netfli")?, tempfile::tempdir()?, Tree::default());
    let stripped = scratch.path().join("netfli");
    output(Command::new("strip").arg("-o").args([&stripped, &netfli]))?;
    tree.add_program("bin/netfli", fs::read(stripped)?);
    let pages = scratch.path().join("pages");
    output(Command::new(&netfli).args(["manual", "-w"]).arg(&pages))?;
    for page in pages.read_dir()? {
        let page = page?;
        tree.add(
            format!("share/man/man1/{}.gz", page.file_name().display()),
            gzip(&fs::read(page.path())?)?,
        );
    }
    for (shell, place) in COMPLETIONS {
        tree.add(place, output(Command::new(&netfli).args(["completions", shell]))?);
    }
    for (file, place) in COPIED {
        tree.add(place, fs::read(workspace().join(file))?);
    }
    tree.add("share/doc/netfli/THIRD-PARTY", licences::notices()?);
    Ok(tree)
}
