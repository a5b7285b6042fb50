#!/usr/bin/env bash
# Builds the Debian package, as build/akin_VERSION_ARCHITECTURE.deb.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-deps.sh package
deploy/build.sh akin
cpack --config build/CPackConfig.cmake -B build
