#!/usr/bin/env bash
# Builds both images of deploy/Dockerfile and runs them, with buildah and no container engine. Needs root, Debian's
# buildah and mmdebstrap, and several minutes, which is why .ci/run leaves it out.
#
#   tests/check-image.sh [BASE.tar]      (default: a new minimal Debian 12, from this machine's package sources)
set -euo pipefail
base=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"

export BUILDAH_ISOLATION=chroot
buildah=(buildah --root "$work/images" --runroot "$work/run" --storage-driver vfs)

if [[ -z $base ]]; then
    base=$work/base.tar
    shopt -s nullglob
    mmdebstrap --variant=apt bookworm "$base" /etc/apt/sources.lis[t] /etc/apt/sources.list.d/debian*
fi
empty=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$empty" "$base" /
"${buildah[@]}" commit --quiet --rm "$empty" base

build() {
    "${buildah[@]}" build --pull-never --format docker --build-arg BASE=base -f deploy/Dockerfile "$@" .
}
build -t akin
build -t akin-etcd --target etcd

# run_in IMAGE COMMAND...: as the image's user, and with loopback as its only network.
run_in() {
    local container
    container=$("${buildah[@]}" from --pull-never "$1")
    unshare --net sh -c 'ip link set lo up && exec "$@"' sh "${buildah[@]}" run "$container" -- "${@:2}"
}

mapfile -t default_command < <("${buildah[@]}" inspect --type image akin | jq -r '.Docker.config | .Entrypoint[], .Cmd[]')
run_in akin bash -euo pipefail -s "${default_command[@]}" <<'SCRIPT'
test "$(id -u)" != 0
status=0
refusal=$(timeout 60 "$@" 2>&1) || status=$?
test "$status" != 0
grep -e --insecure <<<"$refusal"

AKIN_INSECURE=true "$@" &
server=$!
timeout 60 sh -c 'until akin status >/dev/null 2>&1; do sleep 0.2; done'
printf '%s\n' id,title 'a,graph clustering' 'b,graph pruning' 'c,protein folding' |
    akin load papers - --field title:english
akin search papers --like a --json | grep '"hits":\[{"id":"b"'
kill -TERM "$server"
wait "$server"
SCRIPT
run_in akin-etcd etcd --version

"${buildah[@]}" images
echo "Both images work."
