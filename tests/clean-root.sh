#!/usr/bin/env bash
# Proves in a bare Debian 12 root that a clone builds and runs, and in another that the .deb installs and runs.
# Needs root and Debian's archive, and takes several minutes.
#
#   tests/clean-root.sh [BASE.tar]      BASE.tar is from `mmdebstrap --variant=apt bookworm`; it is made if not given
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd -P)

work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT

base=${1:-$work/base.tar}
if (($# == 0)); then
    "$repository/deploy/install-deps.sh" clean-root
    sources=/etc/apt/sources.list.d/debian.sources
    [[ -f $sources ]] || sources=/etc/apt/sources.list
    mmdebstrap --quiet --variant=apt bookworm "$base" "$sources"
fi

new_root() {
    mkdir "$1"
    tar -xf "$base" -C "$1" --exclude './dev/*'
    cp --remove-destination /etc/resolv.conf /etc/hosts "$1/etc/"
    printf 'Title,Authors\nGraph cuts,Ada Lovelace\nGraph colouring,Alan Turing\nTides,Mary Somerville\n' >"$1/srv/mine.csv"
}

# Runs the script on stdin inside a root. Its mounts and processes end with it.
inside() {
    cat >"$1/script"
    # shellcheck disable=SC2016 # $1 is the inner shell's
    unshare --mount --pid --fork sh -ec 'mount --rbind /dev "$1/dev"; mount -t proc proc "$1/proc"
        exec chroot "$1" env -i PATH=/usr/sbin:/usr/bin HOME=/root DEBIAN_FRONTEND=noninteractive \
            bash -euo pipefail /script' - "$1" </dev/null
}

echo "=== A clone, by its git URL"
new_root "$work/clone"
git clone --quiet --bare --no-hardlinks "$repository" "$work/clone/srv/akin.git"
inside "$work/clone" <<'SCRIPT'
apt-get -qq update
apt-get -qq install --no-install-recommends git >/dev/null
git clone --quiet file:///srv/akin.git /opt/akin
cd /opt/akin
deploy/quickstart.sh
cd /tmp
/opt/akin/build/akin load mine /srv/mine.csv --data db
/opt/akin/build/akin search mine cuts --data db | grep 'Graph cuts'
/opt/akin/deploy/package.sh
SCRIPT

echo "=== The package that it built"
new_root "$work/package"
cp "$work"/clone/opt/akin/build/akin_*.deb "$work/package/srv/"
inside "$work/package" <<'SCRIPT'
apt-get -qq update
apt-get -qq install --no-install-recommends /srv/akin_*.deb >/dev/null
cd /tmp
as_nobody=(setpriv --reuid nobody --regid nogroup --clear-groups)
"${as_nobody[@]}" akin load mine /srv/mine.csv --data db
"${as_nobody[@]}" akin search mine cuts --data db | grep 'Graph cuts'

"${as_nobody[@]}" akin serve --data db --listen 127.0.0.1:0 --http off 2>serve.log &
for _ in {1..300}; do
    address=$(sed -n 's/.*gRPC on //p' serve.log)
    [[ $address ]] && akin status --server "$address" >/dev/null 2>&1 && break
    sleep 0.2
done
akin search mine --in authors=Turing --server "${address:?the server did not start}" | grep 'Graph colouring'
kill $!
wait $!

dpkg --purge akin
[[ ! -e /usr/bin/akin && ! -e /etc/default/akin ]]
SCRIPT
echo "Both work."
