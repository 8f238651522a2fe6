#!/usr/bin/env bash
# Builds the conda package, which runs the recipe's own tests. Then it runs every module in that package, and the
# pipeline under -profile conda.
#   tests/platforms/conda.sh
# Needs conda, conda-build and micromamba on the PATH. All packages come from conda-forge.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# conda-build copies its whole source folder, and a checkout may hold environments of gigabytes.
git clone --quiet "$root" "$scratch/source"
conda-build --override-channels -c conda-forge --croot "$scratch/build" "$scratch/source/containers/conda"

export NEXTFLOW=${NEXTFLOW:-$("$root/tests/platforms/install.sh" nextflow 24.10.0)/nextflow}
# To create an environment from a package, this Nextflow gives conda an option that conda has dropped.
printf 'conda.%s\n' 'enabled = true' 'useMicromamba = true' "channels = ['file://$scratch/build', 'conda-forge']" >"$scratch/conda.config"
NEXTFLOW_OPTIONS="-c $scratch/conda.config" NXF_CONDA_CACHEDIR=$scratch/packaged \
  "$root/env.sh" pytest -n 0 "$root/tests/platforms/test_nextflow.py" -k 'every_module and False'
ls "$scratch"/packaged/*/bin/pywa

NEXTFLOW_OPTIONS="-profile conda" CONDA_CHANNELS=conda-forge NXF_CONDA_CACHEDIR=$scratch/environments \
  "$root/env.sh" pytest -n 0 "$root/tests/platforms/test_nextflow.py" -k what_pywa_run_gives
ls "$scratch"/environments/*/bin/python
