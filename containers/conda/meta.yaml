# Build from the top of the checkout:  conda build -c conda-forge containers/conda
package:
  name: pyweavealign
  version: 0.1.0

source:
  path: ../..

build:
  number: 0
  # Not noarch: the package carries its compiled kernels.
  script:
    - python -m pip install --no-deps --no-build-isolation .
    - cd "$PREFIX" && PYWA_CACHE_DIR="$SRC_DIR/kernels" python -m pywa.jit.precompile

requirements:
  host:
    - python
    - pip
    - setuptools >=77
    - numpy >=2.0
    - numba >=0.61
  run:
    - python
    - numpy >=2.0
    - numba >=0.61
    - llvmlite >=0.44
    - biopython >=1.83
    - pyyaml >=6
    - pillow >=10.1
    - tqdm >=4.60
    - zstandard >=0.22

test:
  source_files:
    - examples
  commands:
    - pywa run examples/globins4.log.gz -o out

about:
  license: MIT
  license_file: LICENSE
  summary: Multiple sequence alignment with honest uncertainty
