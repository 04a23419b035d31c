#!/usr/bin/env bash
# Prints how long rustc takes over one model in a release build, beyond an empty program.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --quiet --release -p boundopt -p boundopt-bench
release=${CARGO_TARGET_DIR:-target}/release
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# Joins a formula in k over k = 0, 1, …: repeat COUNT JOINT FORMULA
repeat() { for k in $(seq 0 $(($1 - 1))); do printf '%s%s' "$([ "$k" = 0 ] || echo "$2")" "${3//K/$k}"; done; }

milliseconds() {
  local start
  start=$(date +%s%N)
  rustc --edition 2024 -C opt-level=3 -L "$release/deps" --extern "boundopt=$release/libboundopt.rlib" \
    -o "$scratch/program" "$scratch/program.rs"
  echo $((($(date +%s%N) - start) / 1000000))
}

echo 'fn main() { println!("{:?}", boundopt::Settings::default()); }' >"$scratch/program.rs"
milliseconds >/dev/null # Warms the file cache.
empty=$(milliseconds)

# Times a program that builds and solves `Subject`: row NAME ITEMS ARGUMENTS
row() {
  cat >"$scratch/program.rs" <<EOF
use boundopt::prelude::*;
$2
fn main() { println!("{:?}", Subject::new($3).and_then(|model| model.solve())); }
EOF
  printf '| %s | %s ms |\n' "$1" $(($(milliseconds) - empty))
}

measure() {
  row "$1" "problem! { struct Subject(n: usize, w: &[f64]); var x[n + 1000]; minimize $2; }" '10, &[1.0; 999]'
}

printf '| model | added time |\n| --- | ---: |\n'
measure 'minimal surface' 'sum(0..n, |i| (1.0 + (x[i + 1] - x[i]).powi(2) + (x[i + n] - x[i]).powi(2)).sqrt())'
measure 'logistic regression' 'sum(0..n, |i| softplus(sum(0..n, |j| w[i + j] * x[j]) + x[n]))'
measure '30 slots, dense Hessian' "sum(0..n, |i| (1.0 + ($(repeat 30 + 'w[K] * x[i + K].sin()')).powi(2)).ln())"
measure '30 slots, multiplied' "sum(0..n, |i| $(repeat 30 '*' '(1.0 + x[i + K])'))"
measure '200 summands' "$(repeat 200 + 'w[K] * (x[K] - x[K + 1].powi(2)).exp()')"
measure '200 summands in a loop' "sum(0..n, |i| $(repeat 200 + 'w[K] * (x[i + K] * x[i + K + 1]).cos()'))"
measure '200 summands in a function' "($(repeat 200 + 'w[K] * x[K].powi(3)')).sqrt()"
row 'neo-Hookean tetrahedra' '
pub struct Tet { pub nodes: [usize; 4], pub inverse_edges: [[f64; 3]; 3], pub volume: f64 }
problem! {
    struct Subject(rest: &[[f64; 3]], tets: &[Tet], mu: f64, lambda: f64, weight: f64);
    let free = f64::NEG_INFINITY;
    var p[i in 0..rest.len()]: [f64; 3] in [free, free, 0.0].., start = rest[i];
    minimize sum(tets, |tet| {
        let [a, b, c, d] = tet.nodes;
        let shape: [[f64; 3]; 3] = tet.inverse_edges;
        let f = [p[b] - p[a], p[c] - p[a], p[d] - p[a]].transpose().matmul(shape);
        let ln_j = f.determinant().ln();
        tet.volume * (0.5 * mu * (f.norm_squared() - 3) - mu * ln_j + 0.5 * lambda * ln_j * ln_j)
    }) + weight * sum(0..rest.len(), |i| p[i][2]);
}' 'std::hint::black_box(&[]), std::hint::black_box(&[]), 1.0, 4.0, 1.0'
