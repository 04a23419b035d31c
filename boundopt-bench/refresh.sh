#!/bin/sh
# Runs the commands of docs/performance.md, and puts the output of each below it.
#
#   DATA=FOLDER boundopt-bench/refresh.sh [COMMAND…]
#
# FOLDER holds the files of bqpgauss. With COMMANDs, such as `peers`, the other tables stay as they are.
set -eu

DATA=$(cd "${DATA:?must name the folder of bqpgauss}" && pwd)
cd "$(dirname "$0")/.."
page=docs/performance.md
prefix='cargo run --release -p boundopt-bench -- '
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

cargo build --release -p boundopt-bench
sed -n "s/^$prefix//p" $page >"$scratch/commands"
while read -r arguments; do
    case " ${*:-${arguments%% *}} " in
    *" ${arguments%% *} "*) ;;
    *) continue ;;
    esac
    echo "$(date +%T) $arguments" >&2
    eval "${CARGO_TARGET_DIR:-target}/release/boundopt-bench $arguments" </dev/null >"$scratch/output"
    printf '\nLoad average at the end: %s, on %s cores.\n' \
        "$(cut -d ' ' -f 1 /proc/loadavg)" "$(nproc)" >>"$scratch/output"
    awk -v command="$prefix$arguments" -v output="$scratch/output" '
        $0 == "<!-- end -->" { is_old = 0 }
        !is_old { print }
        $0 == command { is_next = 1 }
        is_next && $0 == "<!-- output -->" {
            print ""
            while ((getline line <output) > 0) print line
            print ""
            is_next = 0
            is_old = 1
        }' $page >"$scratch/page"
    cp "$scratch/page" $page
done <"$scratch/commands"
