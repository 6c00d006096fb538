//! The same files as a Debian package.

use std::fs;

use anyhow::{Context, Result};

use super::tree::Tree;
use crate::cargo::{VERSION, workspace};

const SETTINGS: &str = "etc/netfli/collect.toml";

/// Its name and bytes, if Debian runs on `host`.
pub(super) fn package(files: &Tree, host: &str) -> Result<Option<(String, Vec<u8>)>> {
    let architecture = match host {
        "x86_64-unknown-linux-gnu" => "amd64",
        "aarch64-unknown-linux-gnu" => "arm64",
        _ => return Ok(None),
    };
    let (data, mut control) = (installed(files)?, Tree::default());
    let kib: usize = data.0.values().map(|file| file.bytes.len().div_ceil(1024)).sum();
    let libc = newest_glibc(&files.0["bin/netfli"].bytes)
        .context("the binary names no version of glibc")?;
    control.add(
        "control",
        format!(
            "Package: netfli\nVersion: {VERSION}\nArchitecture: {architecture}\nMaintainer: The netfli project\n\
             Installed-Size: {kib}\nDepends: libc6 (>= 2.{libc}), libgcc-s1, passwd\nSection: net\nPriority: optional\n\
             Description: archive of network flows\n \
             Collects NetFlow, IPFIX and sFlow, keeps the flows in compressed, indexed\n \
             columns, and answers nfdump's questions in a shell or in a browser.\n"
        ),
    );
    control.add("conffiles", format!("/{SETTINGS}\n"));
    for script in ["postinst", "prerm"] {
        control.add_program(script, fs::read(workspace().join("packaging/debian").join(script))?);
    }

    let mut package = ar::Builder::new(Vec::new());
    for (name, bytes) in [
        ("debian-binary", b"2.0\n".to_vec()),
        ("control.tar.gz", control.tarball(".")?),
        ("data.tar.gz", data.tarball(".")?),
    ] {
        let mut header = ar::Header::new(name.into(), bytes.len() as u64);
        header.set_mode(0o100_644);
        package.append(&header, &bytes[..])?;
    }
    Ok(Some((format!("netfli_{VERSION}_{architecture}.deb"), package.into_inner()?)))
}

fn installed(files: &Tree) -> Result<Tree> {
    let place = |path: &str| {
        format!("usr/{}", path.replace("zsh/site-functions", "zsh/vendor-completions"))
    };
    let mut data = Tree(files.0.iter().map(|(path, file)| (place(path), file.clone())).collect());
    let text = |path: &str| str::from_utf8(&files.0[path].bytes);
    data.add(SETTINGS, text("share/doc/netfli/collect.toml")?);
    let unit = "lib/systemd/system/netfli.service";
    data.add(place(unit), text(unit)?.replace("/usr/local/bin/", "/usr/bin/"));
    let terms = "netfli is under the MIT licence below or, at your choice, under that in LICENSE-APACHE.\n\
        THIRD-PARTY has the notices of what it is built from.\n\n";
    data.add(
        "usr/share/doc/netfli/copyright",
        terms.to_owned() + text("share/doc/netfli/LICENSE-MIT")?,
    );
    Ok(data)
}

/// The greatest N of the versions `GLIBC_2.N` that a program names.
fn newest_glibc(program: &[u8]) -> Option<u32> {
    let minor = |text: &[u8]| {
        str::from_utf8(text.strip_prefix(b"GLIBC_2.")?).ok()?.split('.').next()?.parse().ok()
    };
    program.split(|&byte| byte == 0).filter_map(minor).max()
}

#[cfg(test)]
mod tests {
    #[test]
    fn versions_of_glibc_compare_as_numbers() {
        assert_eq!(
            super::newest_glibc(b"\0GLIBC_2.9\0GLIBC_2.34\0GLIBC_2.2.5\0GCC_4.2.0\0"),
            Some(34)
        );
    }
}
