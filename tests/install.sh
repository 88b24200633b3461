#!/usr/bin/env bash
# Installs the committed project from a git URL and from its packaged crates, and runs a study far from any checkout.
# The arguments go to cargo.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=$project/target/install
cd "$scratch"
git clone --quiet "$project" checkout

cargo install --locked --git "file://$scratch/checkout" --root from-git "$@"

rm -f "$CARGO_TARGET_DIR"/package/*.crate
(cd checkout && cargo package --locked --workspace --no-verify)
rm -rf checkout
mkdir crates
echo "[patch.crates-io]" > patches.toml
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
    tar -xzf "$crate" -C crates
    name=$(basename "$crate" .crate)
    case $name in slackwater-[a-z]*) echo "${name%-*}.path = '$scratch/crates/$name'" >> patches.toml ;; esac
done
cargo install --path crates/slackwater-[0-9]* --config "$scratch/patches.toml" --root from-crates "$@"
rm -rf crates

for root in from-git from-crates; do
    mkdir "$root/empty"
    (
        cd "$root/empty"
        ../bin/study --example sod
        ../bin/study sod.toml -o out | tail -n 3
        ../bin/report out -o page.html
        grep -q Converged page.html
    )
done
echo "Both installations work."
