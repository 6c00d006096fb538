# shellcheck shell=bash
# The steps of .ci/run, a function each.

install_tools() {
    # Real peers for the tests, compilers for zstd and libFuzzer, Python for the acceptance checks,
    # valgrind for the gate, and Node and Chromium for the page.
    local -A packages=(
        [nfdump]=nfdump [softflowd]=softflowd [cc]=gcc [python3]=python3 [valgrind]=valgrind
        [tshark]=tshark [editcap]=wireshark-common [xz]=xz-utils [node]=nodejs [npm]=npm
        [chromium]=chromium [c++]=g++ [snmpd]=snmpd [prometheus]=prometheus
        [prometheus-alertmanager]=prometheus-alertmanager [exabgp]=exabgp [nft]=nftables
        [curl]=curl [openssl]=openssl [firefox-esr]=firefox-esr
    )
    local program missing=() sudo=()
    for program in "${!packages[@]}"; do
        command -v "$program" >/dev/null || missing+=("${packages[$program]}")
    done
    if ((${#missing[@]})); then
        ((EUID == 0)) || sudo=(sudo)
        "${sudo[@]}" apt-get update -qq
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
    # pyarrow reads the API's Arrow stream in a test. Debian has no package of it.
    if ! python3 -c 'import pyarrow' 2>/dev/null; then
        if ! target/python/bin/python3 -c 'import pyarrow' 2>/dev/null; then
            ((EUID == 0)) || sudo=(sudo)
            python3 -c 'import ensurepip' 2>/dev/null || "${sudo[@]}" apt-get install -y -qq python3-venv
            python3 -m venv --clear --system-site-packages target/python
            target/python/bin/pip install --quiet pyarrow
        fi
        PATH=$PWD/target/python/bin:$PATH
    fi
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
    cargo fetch --locked --target "$(rustc --print host-tuple)"
    npm --prefix explorer ci --no-audit --no-fund
}

lint_page() {
    npm --prefix explorer run check
}

lint_rust() {
    local crates=(--locked --workspace --exclude netfli-sql --all-features)
    cargo fmt --all --check
    cargo clippy "${crates[@]}" --all-targets -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc "${crates[@]}" --no-deps
    # The program and the readers without Parquet and Arrow.
    cargo clippy --locked --package netfli --package formats --no-default-features --all-targets \
        -- -D warnings
}

build_tests() {
    cargo test --workspace --exclude netfli-sql --no-run
}

run_tests() {
    cargo test --workspace --exclude netfli-sql
}

# The tests have built xtask.
check_licences() {
    target/debug/xtask licences
}

build_release() {
    cargo build --locked --release --package netfli --package bench-harness --bin netfli --bin gate
}

run_gate() {
    target/release/gate
}

test_page() {
    npm --prefix explorer test
}

# `cargo clippy` would go through DataFusion and Ballista a second time, so it lints this build.
cargo_test_sql() {
    RUSTC_WORKSPACE_WRAPPER=$PWD/.ci/clippy \
        cargo test --locked --package netfli-sql --profile unoptimised "$@"
}

build_sql() {
    cargo_test_sql --no-run
}

test_sql() {
    cargo_test_sql
}

# With the features that the dependencies have when Ballista is really left out.
check_sql_without_cluster() {
    cargo check --locked --package netfli-sql --profile unoptimised --no-default-features
}

use_crates() {
    cargo run --locked --package xtask -- crates
}

# Checks on real flows, where a copy of them lies beside the checkout.
acceptance=$NETFLI_CI_CHECKOUT/../shared/accept/run
accept() {
    [[ ! -e $acceptance ]] || python3 "$acceptance" "$@"
}

accept_on_files() {
    accept nfcapd text wire roundtrip filters-core filters aggregate trace damage size packets \
        released recover erase reported rates bill watch signature
}

# These depend on timing, so they never run at low priority.
accept_live() {
    accept live kill-ingest kill-collector
}

accept_released_api() {
    if [[ -e $acceptance && $(git rev-parse --is-shallow-repository) != false ]]; then
        echo "skipped released-api: it takes the released tests from the history, which is not here"
        return
    fi
    # The check builds in target/released, from a temporary folder and without our profiles. This
    # gives it both, so that it reuses the dependencies that lint_rust has checked.
    [[ -L target/released ]] || { rm -rf target/released && mkdir -p target && ln -s . target/released; }
    mkdir -p "$scratch/released/.cargo"
    sed -n '/^\[profile/,$p' Cargo.toml >"$scratch/released/.cargo/config.toml"
    TMPDIR=$scratch/released accept released-api
}

# The check looks for netfli-sql beside netfli.
accept_sql() {
    [[ -e $acceptance ]] || return 0
    build_release
    ln -s "$NETFLI" "$PWD/target/unoptimised/netfli-sql" "$scratch"
    NETFLI=$scratch/netfli accept sql
}
