#!/usr/bin/env bash
# Builds the Apptainer image, runs the main job in it, and then the pipeline under -profile apptainer.
#   tests/platforms/apptainer.sh               from pywa.def
#   tests/platforms/apptainer.sh --converted   from the image that container.sh built
# Needs root, apptainer on the PATH and Debian's mmdebstrap. No image is pulled: the base is made from Debian's packages.
# The build compiles every kernel, unless PYWA_CACHE_DIR names a cache to reuse.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"
image=$scratch/pywa.sif
# Compressing the image would take minutes.
build=(apptainer --quiet build --disable-cache --mksquashfs-args='-noD -noF')

# As on a cluster, Apptainer runs in a namespace that has one user.
as_one_user() { unshare --map-root-user "$@"; }

build_from_definition() {
  tests/platforms/debian.sh "$scratch/base" --variant=apt --include=python3-venv,ca-certificates
  # The base can have no other user, and no devices.
  chown -hR 0:0 "$scratch/base"
  find "$scratch/base/dev" -mindepth 1 -delete
  echo 'APT::Sandbox::User "root";' >"$scratch/base/etc/apt/apt.conf.d/one-user"

  sed -e 's/^Bootstrap: .*/Bootstrap: localimage/' -e "s|^From: .*|From: $scratch/base|" containers/pywa.def >"$scratch/pywa.def"
  local name settings=() binds=/etc/ssl/certs/ca-certificates.crt
  for name in "${!HF_@}" ${PYWA_CACHE_DIR:+PYWA_CACHE_DIR}; do
    settings+=("APPTAINERENV_$name=${!name}")
  done
  if [ -n "${PYWA_CACHE_DIR:-}" ]; then
    mkdir -p "$scratch/base$PYWA_CACHE_DIR"
    binds+=,$PYWA_CACHE_DIR
  fi
  as_one_user env "${settings[@]}" "${build[@]}" --bind "$binds" "$image" "$scratch/pywa.def"
}

if [ "${1:-}" = --converted ]; then
  podman save --quiet --output "$scratch/pywa.tar" localhost/pywa
  "${build[@]}" "$image" "docker-archive:$scratch/pywa.tar"
  start=(exec --bind "$root,$scratch" "$image" pywa)
else
  build_from_definition
  start=(run --bind "$root,$scratch" "$image")
fi

# Apptainer passes on the user's variables, and Python's own must not reach the image's Python.
mkdir "$scratch/foreign"
echo 'raise ImportError("the numpy of the host")' >"$scratch/foreign/numpy.py"
PYTHONPATH=$scratch/foreign PYTHONHOME=$scratch/foreign PYWA_CACHE_DIR=$scratch/unused \
  as_one_user apptainer "${start[@]}" run "$root/examples/globins.fasta" -o "$scratch/inside"
[ ! -e "$scratch/unused" ] || { echo "kernels were compiled at run time" >&2; exit 1; }
grep -q '"language_model": "esm2-35M"' "$scratch/inside/summary.json"
PYWA_MODELS=$scratch/models ./env.sh pywa get-model
PYWA_MODELS=$scratch/models ./env.sh pywa run examples/globins.fasta --quiet -o "$scratch/outside"
cmp "$scratch"/{inside,outside}/alignment.fasta

# The test compares with runs on the host, which have no language model.
echo "env.PYWA_MODELS = '/nowhere'" >"$scratch/no-model.config"
NEXTFLOW=${NEXTFLOW:-$(tests/platforms/install.sh nextflow 24.10.0)/nextflow} \
  NEXTFLOW_OPTIONS="-profile apptainer --container $image -c $scratch/no-model.config" \
  as_one_user ./env.sh pytest tests/platforms/test_nextflow.py -k what_pywa_run_gives
