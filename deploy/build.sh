#!/usr/bin/env bash
# Configures and builds, showing the log only on a terminal or after a failure.
#
#   deploy/build.sh [-B FOLDER] [-DSETTING=VALUE]... [TARGET]...      (default: everything, into build/)
set -euo pipefail
cd "$(dirname "$0")/.."

folder=build settings=() targets=()
while (($#)); do
    case $1 in
    -B) folder=$2 && shift ;;
    -D*) settings+=("$1") ;;
    *) targets+=(--target "$1") ;;
    esac
    shift
done

quietly() {
    local log
    log=$("$@" 2>&1) || {
        echo "$log" >&2
        exit 1
    }
}

# A folder that exists keeps the generator that it was made with.
[[ -f $folder/CMakeCache.txt ]] || settings+=(-G Ninja)
quietly cmake -S . -B "$folder" "${settings[@]}"
build=(cmake --build "$folder" --parallel "$(nproc)" "${targets[@]}")
if [[ -t 1 ]]; then "${build[@]}"; else quietly "${build[@]}"; fi
