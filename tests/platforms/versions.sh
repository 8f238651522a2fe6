#!/usr/bin/env bash
# Builds and runs pywa with the lowest and the newest dependencies that pyproject.toml allows, under each Python.
# Then the first and the last of those environments swap wheels.
#   tests/platforms/versions.sh /path/to/python3.10 /path/to/python3.13
# TESTS names the test files to run in each. The environments stay in .tools/versions, for looking into a failure.
# Each compiles every kernel, unless PYWA_CACHE_DIR names a cache for them to share.
set -euo pipefail
[ $# -gt 0 ] || { echo "usage: $0 PYTHON..." >&2; exit 2; }
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$root/.tools/versions
read -ra tests <<<"${TESTS:-tests/test_adding_kernels.py tests/test_frame_kernels.py}"
unset PYTHONPATH
rm -rf "$folder"
"$1" -m venv "$folder/uv"
"$folder/uv/bin/pip" install --quiet --disable-pip-version-check uv  # pip cannot resolve to the lowest versions
uv() { "$folder/uv/bin/uv" --quiet "$@"; }

# A copy without the package, so that only the installed one can be imported.
mkdir "$folder/checks"
cp -r "$root"/{tests,examples} "$folder/checks"
printf '[pytest]\nmarkers = slow\n' >"$folder/checks/pytest.ini"  # or pytest would climb to the checkout's settings

# run_jobs ENVIRONMENT WHEEL_OF: any pair must give the alignments that the first one gave, and compile nothing.
run_jobs() (
  uv pip install --python "$1" --no-deps --reinstall "$2"/wheel/*.whl
  export PATH=$1/bin:$PATH PYWA_CACHE_DIR=$folder/unused
  cd "$folder/checks"
  rm -rf out
  mkdir out
  pywa run examples/globins.fasta --infer-tree --quiet -o out/sequences
  pywa run examples/globins4.log.gz --trees examples/globins4.trees.gz --max-trees 20 --quiet -o out/samples
  sample-alignments out/samples/alignment.fasta --method tree -n 5 --quiet -o out/tree.efa
  for aligner in probcons fsa reticular; do
    "align-$aligner" examples/globins.fasta --quiet -o "out/$aligner.fasta"
  done
  if [ "$1" = "$2" ]; then
    pytest -q "${tests[@]}"
    pytest -q tests/test_jit.py -k 'every_level or those_installed'
  fi
  [ -d first ] || cp -r out first
  for alignment in {sequences,samples}/alignment.fasta {probcons,fsa,reticular}.fasta; do
    cmp "first/$alignment" "out/$alignment"
  done
  [ ! -e "$PYWA_CACHE_DIR" ] || { echo "kernels were compiled at run time" >&2; exit 1; }
  echo "passed: the wheel of ${2##*/} in ${1##*/}"
)

environments=()
for python in "$@"; do
  for resolution in lowest-direct highest; do
    environment=$folder/$("$python" -c 'import platform; print(platform.python_version())')-$resolution
    environments+=("$environment")
    uv venv --python "$python" "$environment"
    uv pip install --python "$environment" --resolution $resolution --only-binary :all: -r "$root/pyproject.toml"
    "$folder/uv/bin/uv" pip freeze --python "$environment" 2>/dev/null | xargs
    uv pip install --python "$environment" pip 'setuptools>=77' pytest hypothesis
    mkdir "$environment/source"
    cp -r "$root"/{pyproject.toml,setup.py,README.md,LICENSE,pywa} "$environment/source"
    "$environment/bin/python" -m pip wheel --quiet --no-deps --no-build-isolation -w "$environment/wheel" "$environment/source"
    run_jobs "$environment" "$environment"
  done
done
run_jobs "${environments[0]}" "${environments[-1]}"
run_jobs "${environments[-1]}" "${environments[0]}"
