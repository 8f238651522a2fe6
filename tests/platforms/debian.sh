#!/usr/bin/env bash
# Makes a Debian 12 system from this machine's package sources, as a folder or a .tar file.
#   debian.sh TARGET [MMDEBSTRAP_OPTION]...
set -euo pipefail
sources=$(ls /etc/apt/sources.list /etc/apt/sources.list.d/debian.sources 2>/dev/null | head -n 1 || true)
mmdebstrap --quiet "${@:2}" bookworm "$1" "$sources"
