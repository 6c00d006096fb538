//! libFuzzer, on the target that `FUZZ_TARGET` names. Without that it writes each target's seeds
//! to a folder of its name, and prints the names.

#![no_main]

use std::sync::LazyLock;
use std::{env, fs, io, process};

use fuzz::{TARGETS, Target};

static TARGET: LazyLock<Option<&Target>> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").ok()?;
    Some(TARGETS.iter().find(|target| target.name == name).expect("the name of a target"))
});

fn write_seeds() -> io::Result<()> {
    for target in TARGETS {
        fs::create_dir_all(target.name)?;
        for (number, seed) in (target.seeds)().iter().enumerate() {
            fs::write(format!("{}/seed-{number}", target.name), seed)?;
        }
        println!("{}", target.name);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(
    init: if TARGET.is_none() {
        write_seeds().expect("a folder that can be written");
        process::exit(0);
    },
    |input: &[u8]| {
        TARGET.and_then(|target| (target.run)(input));
    }
);
