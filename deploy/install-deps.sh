#!/usr/bin/env bash
# Installs the Debian 12 packages that are missing for the named purposes. Changes nothing if none is.
#
#   deploy/install-deps.sh [build|package|test|ci|bench|clean-root]...      (default: build)
set -euo pipefail

build=(
    gcc libc6-dev cmake ninja-build libcmocka-dev
    protobuf-compiler protobuf-c-compiler libprotobuf-c-dev libprotobuf-dev libgrpc-dev
    librocksdb-dev libstemmer-dev libutf8proc-dev libxxhash-dev libjansson-dev libmicrohttpd-dev
    zlib1g-dev libzstd-dev liblzma-dev grpc-proto libgnutls28-dev
)
package=(dpkg-dev file)
test=(
    python3 python3-pytest python3-pytest-xdist python3-grpcio python3-protobuf protobuf-compiler-grpc
    python3-sklearn python3-stemmer python3-yaml
    curl git jq openssl xz-utils zstd
    man-db
    time
    etcd-server etcd-client dnsmasq-base iproute2 prometheus
    chromium chromium-driver python3-selenium fonts-dejavu-core
)
ci=(
    clang clang-format clang-tidy libclang-rt-14-dev llvm shellcheck python3-venv
)
bench=(
    xz-utils python3-scipy openjdk-17-jdk-headless liblucene8-java libjackson2-core-java
    python3-sklearn python3-stemmer python3-matplotlib python3-venv
)

wanted=()
for purpose in "${@:-build}"; do
    case $purpose in
    build) wanted+=("${build[@]}") ;;
    package) wanted+=("${build[@]}" "${package[@]}") ;;
    test) wanted+=("${build[@]}" "${package[@]}" "${test[@]}") ;;
    ci) wanted+=("${build[@]}" "${package[@]}" "${test[@]}" "${ci[@]}") ;;
    bench) wanted+=("${build[@]}" "${bench[@]}") ;;
    clean-root) wanted+=(git mmdebstrap) ;;
    *)
        echo "usage: $0 [build|package|test|ci|bench|clean-root]..." >&2
        exit 2
        ;;
    esac
done

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing was installed. Akin needs what these packages hold: ${wanted[*]}" >&2
    exit 0
fi

mapfile -t missing < <(comm -23 <(printf '%s\n' "${wanted[@]}" | sort -u) \
    <(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' | sort -u))
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
        echo "Run this as root, then try again: apt-get install ${missing[*]}" >&2
        exit 1
    fi
    as_root=(sudo)
fi

echo "Installing ${missing[*]}" >&2
apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0)
# One unreachable source need not stop us: the install says so if it matters.
"${apt[@]}" update >&2 || true
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
