#!/usr/bin/env bash
# Installs what is missing, builds, and runs the unit and system tests. The last line counts them.
#
#   tests/run.sh [PYTEST ARGUMENT]...      everything, built into build/
#   tests/run.sh --asan [...]              unit tests and system tests marked core, under ASan and UBSan
#   tests/run.sh --tsan [...]              system tests marked tsan, under ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."

folder=build build=() selection=() unit=yes
case ${1:-} in
--asan)
    folder=build/asan selection=(-m core)
    build=("-DAKIN_SANITIZE=address,undefined" -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_C_FLAGS=-O1)
    export UBSAN_OPTIONS=print_stacktrace=1
    shift
    ;;
--tsan)
    # Debian's gRPC and RocksDB are not instrumented, and only clang's runtime can be told to look away from them.
    deploy/install-deps.sh ci
    folder=build/tsan selection=(-m tsan) unit=
    build=(-DAKIN_SANITIZE=thread -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_C_FLAGS=-O1 -DCMAKE_C_COMPILER=clang akin)
    export TSAN_OPTIONS=ignore_noninstrumented_modules=1
    shift
    ;;
esac

deploy/install-deps.sh test
echo "Building into $folder/"
deploy/build.sh -B "$folder" -DAKIN_TESTS=ON "${build[@]}"

reports=$PWD/$folder/reports
rm -rf "$reports"
mkdir "$reports"
status=0 written=()
if [[ $unit ]]; then
    written+=("$reports/unit.xml")
    ctest --test-dir "$folder" --parallel "$(nproc)" --timeout 600 --output-on-failure --no-tests=error \
        --test-output-size-passed 1000000 --output-junit "$reports/unit.xml" || status=1
fi

# One worker more than there are cores, since many tests wait for servers. A file stays on one worker, which then
# sets up its fixtures once. Debian's Python modules load only in Debian's Python.
workers=$(($(nproc) < 8 ? $(nproc) + 1 : 8))
written+=("$reports/system.xml")
AKIN_BIN=$PWD/$folder/akin PATH=$PWD/build/tools/bin:$PATH /usr/bin/python3 -m pytest --quiet \
    --numprocesses "$workers" --dist loadfile --junitxml "$reports/system.xml" "${selection[@]}" "$@" || status=1

/usr/bin/python3 tests/count.py "${written[@]}" || status=1
exit "$status"
