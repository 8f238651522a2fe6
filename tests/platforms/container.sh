#!/usr/bin/env bash
# Builds the image with podman, checks it as clusters run it, and runs the pipeline inside it.
#   tests/platforms/container.sh
# Needs root and Debian's podman, buildah, runc, mmdebstrap and qemu-user-static. No image is pulled: the base is
# made from Debian's packages. The build compiles every kernel, unless PYWA_CACHE_DIR names a cache to reuse.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
base=localhost/pywa-base image=localhost/pywa

# Settings under which podman also works inside another container.
export CONTAINERS_CONF=$scratch/containers.conf
printf '%s\n' '[containers]' 'netns = "none"' 'default_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]' \
  '[engine]' 'runtime = "runc"' 'cgroup_manager = "cgroupfs"' 'events_logger = "file"' >"$CONTAINERS_CONF"

if ! podman image exists $base; then
  "$root/tests/platforms/debian.sh" "$scratch/base.tar" --variant=apt --include=python3-venv,procps,ca-certificates
  podman import --quiet "$scratch/base.tar" $base
fi
certificates=/etc/ssl/certs/ca-certificates.crt
settings=()
for name in "${!HF_@}" ${PYWA_CACHE_DIR:+PYWA_CACHE_DIR}; do
  settings+=(--env "$name=${!name}" --unsetenv "$name")
done
[ -z "${PYWA_CACHE_DIR:-}" ] || settings+=(--volume "$PYWA_CACHE_DIR:$PYWA_CACHE_DIR")
podman build "${settings[@]}" --quiet --isolation=chroot --pull=never --network=host --build-arg BASE=$base \
  --volume $certificates:$certificates:ro --file "$root/containers/Containerfile" --tag $image "$root"
podman images --format '{{.Repository}} {{.Size}}' $image

# A stranger's uid, no home, nothing writable but the results. A compile would say so on standard error.
locked() {
  podman run --rm --timeout 600 --pull=never --user 54321:54321 --read-only --read-only-tmpfs=false --env HOME=/nowhere \
    --volume "$root/examples:/examples:ro" --volume "$scratch/out:/out" \
    --volume /usr/bin/qemu-x86_64-static:/qemu:ro $image "$@"
}
mkdir -m 777 "$scratch/out"
# Emulated, the language model would take very long on whole proteins.
head -n 6 "$root/examples/globins.fasta" | cut -c 1-20 >"$scratch/out/peptides.fasta"
[ "$(podman run --rm --pull=never $image id -u)" != 0 ]
level='from pywa.jit.targets import chosen_level; print(chosen_level())'
for case in "host $("$root/env.sh" python -c "$level")" "Haswell x86-64-v3" "Nehalem x86-64"; do
  read -r cpu expected <<<"$case"
  python=(/opt/pywa/bin/python)
  [ "$cpu" = host ] || python=(/qemu -cpu "$cpu" "${python[@]}")
  # NumPy's own AVX2 argsort crashes under QEMU 7.2, though not on a real CPU. pywa's kernels still use AVX2.
  [ "$cpu" != Haswell ] || python=(env NPY_DISABLE_CPU_FEATURES=X86_V3 "${python[@]}")
  [ "$(locked "${python[@]}" -c "$level" 2>/dev/null)" = "$expected" ]
  locked "${python[@]}" -m pywa run /examples/globins4.log.gz --trees /examples/globins4.trees.gz --max-trees 20 \
    -o "/out/$cpu" 2>"$scratch/messages" || { cat "$scratch/messages"; exit 1; }
  locked "${python[@]}" -m pywa run /examples/globins.fasta --language-model none -o "/out/$cpu-sequences" 2>>"$scratch/messages"
  locked "${python[@]}" -m pywa run /out/peptides.fasta --method posterior -o "/out/$cpu-peptides" 2>>"$scratch/messages"
  grep -q '"language_model": "esm2-35M"' "$scratch/out/$cpu-peptides/summary.json"
  if grep compil "$scratch/messages"; then exit 1; fi
  cmp "$scratch/out/host/alignment.fasta" "$scratch/out/$cpu/alignment.fasta"
  echo "$cpu: ran $expected code, and compiled nothing"
done

# The test compares with runs on the host, which have no language model.
echo "env.PYWA_MODELS = '/nowhere'" >"$scratch/no-model.config"
NEXTFLOW=${NEXTFLOW:-$("$root/tests/platforms/install.sh" nextflow 24.10.0)/nextflow} \
  NEXTFLOW_OPTIONS="-profile podman --container $image -c $scratch/no-model.config" \
  "$root/env.sh" pytest "$root/tests/platforms/test_nextflow.py" -k what_pywa_run_gives
