#!/usr/bin/env bash
# Sourced by the benchmarks' run scripts. Installs what is missing, and sets:
#   root, build   the repository and its build folder
#   data          AKIN_TEST_DATA
#   work          AKIN_BENCH_WORK, by default in the user's cache: for reports, and for what is worth keeping
#   corpus        AKIN_BENCH_CORPUS, by default arxiv-100k.jsonl.xz from the data folder, unpacked
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
build=$root/build
data=${AKIN_TEST_DATA:-$root/../shared/data}
work=${AKIN_BENCH_WORK:-${XDG_CACHE_HOME:-$HOME/.cache}/akin-bench}
corpus=${AKIN_BENCH_CORPUS:-$work/arxiv-100k.jsonl}

if [[ ! -f $corpus && (-n ${AKIN_BENCH_CORPUS:-} || ! -f $data/arxiv-100k.jsonl.xz) ]]; then
    echo "No corpus. Set AKIN_TEST_DATA to a folder with arxiv-100k.jsonl.xz, or AKIN_BENCH_CORPUS to a JSON Lines" \
        "file whose records have id, title, authors and abstract." >&2
    exit 1
fi
"$root/deploy/install-deps.sh" bench
mkdir -p "$work"
if [[ ! -f $corpus ]]; then
    xz -dc "$data/arxiv-100k.jsonl.xz" >"$corpus.part"
    mv "$corpus.part" "$corpus"
fi
[[ -f $build/build.ninja ]] || cmake -S "$root" -B "$build" -G Ninja >/dev/null
export PYTHONPATH=$root/tests/bench
