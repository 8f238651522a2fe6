#!/usr/bin/env bash
# Compiles and runs a small job on an emulated aarch64 CPU, and compares its output with this machine's.
#   tests/platforms/arm.sh
# Needs root and Debian's mmdebstrap and qemu-user-static.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"

tests/platforms/debian.sh "$scratch/arm" --variant=extract --architectures=arm64 --include=python3,libstdc++6
./env.sh pip install --quiet --disable-pip-version-check --target "$scratch/site" --python-version 3.11 \
  --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 --only-binary :all: -r containers/requirements.txt

# This script poses as the interpreter, so that the compiler, which is a child process, is emulated too.
cat >"$scratch/python" <<SH
#!/bin/sh
export PYTHONHOME=$scratch/arm/usr PYTHONPATH=$scratch/site PYWA_CACHE_DIR=$scratch/cache
exec qemu-aarch64-static -L $scratch/arm -0 $scratch/python $scratch/arm/usr/bin/python3.11 "\$@"
SH
chmod +x "$scratch/python"

# Emulation is slow, so only the modules that the job calls are compiled.
only_those='from pywa.jit import cache; cache.kernel_modules = list; import pywa.__main__'
job=(minrisk examples/globins4.log.gz)
"$scratch/python" -c "$only_those" "${job[@]}" --scores "$scratch/arm.tsv" >"$scratch/arm.fasta"
./env.sh "${job[@]}" --scores "$scratch/host.tsv" | cmp - "$scratch/arm.fasta"
cmp "$scratch/host.tsv" "$scratch/arm.tsv"
ls "$scratch"/cache/*.generic.*.o >/dev/null
echo "aarch64 gave the same bytes"
