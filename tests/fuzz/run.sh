#!/usr/bin/env bash
# Runs the libFuzzer targets under ASan and UBSan, one after another. Needs clang and libclang-rt-dev.
#
#   tests/fuzz/run.sh [SECONDS [TARGET...]]      default: 600 seconds each, all targets
#
# The inputs that it finds are kept in build/fuzz/corpus, and each failing one in build/fuzz/findings. Once the fault
# is mended, copy that file to tests/fuzz/seeds/TARGET/, where the ordinary tests replay it.
set -euo pipefail
cd "$(dirname "$0")/../.."

seconds=${1:-600}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then
    mapfile -t targets < <(basename -s _fuzz.c tests/fuzz/*_fuzz.c)
fi

folder=build/fuzz
deploy/build.sh -B $folder -DAKIN_TESTS=ON -DCMAKE_C_COMPILER=clang -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_C_FLAGS=-O1 \
    -DAKIN_SANITIZE=address,undefined,fuzzer-no-link "${targets[@]/%/_fuzz}"

status=0
for target in "${targets[@]}"; do
    mkdir -p "$folder/corpus/$target" $folder/findings
    log=$folder/$target.log
    if "$folder/tests/fuzz/${target}_fuzz" -max_total_time="$seconds" -max_len=4096 -timeout=60 \
        -artifact_prefix="$folder/findings/$target-" "$folder/corpus/$target" "tests/fuzz/seeds/$target" 2>"$log"; then
        echo "$target: $(tail -n 1 "$log")"
    else
        echo "$target: FAILED, see $log"
        status=1
    fi
done
exit $status
