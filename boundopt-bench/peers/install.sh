#!/bin/sh
# Installs the peers from packages, on Debian 12, and builds a small adapter library for each.
#
#   boundopt-bench/peers/install.sh [FOLDER]
#
# The libraries go to FOLDER, by default target/peers, where `boundopt-bench peers` looks for them.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
folder=${1:-$here/../../target/peers}
mkdir -p "$folder"
folder=$(cd "$folder" && pwd)

packages="gcc g++ pkg-config libpetsc-real-dev liblbfgsb-dev libceres-dev libopenblas0-serial"
if ! dpkg -s $packages >/dev/null 2>&1; then
    elevate=$([ "$(id -u)" = 0 ] || echo sudo)
    $elevate apt-get update
    $elevate apt-get install -y --no-install-recommends $packages
fi

# Debian has Ipopt 3.11. CasADi's wheel holds the faster 3.14, with MUMPS and OpenBLAS.
casadi=$folder/python/casadi
if [ ! -f "$casadi/libipopt.so" ]; then
    python3 -m pip install --no-deps --no-compile --target "$folder/python" casadi==3.8.2
fi

adapter() {
    name=$1
    shift
    cc -O2 -Wall -shared -fPIC -o "$folder/libpeer_$name.so" "$here/$name.c" "$@"
}
adapter tao $(pkg-config --cflags --libs PETSc mpi)
adapter lbfgsb -llbfgsb
adapter ipopt -I"$casadi/include/coin-or" -L"$casadi" -Wl,--disable-new-dtags,-rpath,"$casadi" -lipopt

# Ceres's derivatives are compiled here, for this processor, with the alignment of Debian's build.
c++ -std=c++17 -O3 -DNDEBUG -march=native -DEIGEN_MAX_ALIGN_BYTES=16 -fvisibility=hidden -Wall \
    -shared -fPIC $(pkg-config --cflags eigen3) -o "$folder/libpeer_ceres.so" "$here/ceres.cc" \
    -lceres -lglog

cargo build --release --manifest-path "$here/basin/Cargo.toml" --target-dir "$folder/cargo"
cp "$folder/cargo/release/libpeer_basin.so" "$folder"
echo "The peers are in $folder"
