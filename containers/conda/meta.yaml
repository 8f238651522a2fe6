# Build from the top of the checkout:  conda build -c conda-forge containers/conda
{% set name = "pyweavealign" %}
{% set version = "0.2.0" %}

package:
  name: {{ name }}
  version: {{ version }}

source:
  path: ../..

build:
  number: 0
  # Not noarch: the package carries its compiled kernels.
  skip: true  # [win or py < 310]
  # Rewriting a kernel would break its digest. They link no library, and the only paths in them are of numba's sources.
  binary_relocation: false
  detect_binary_files_with_prefix: false
  script: {{ PYTHON }} -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv
  run_exports:
    - {{ pin_subpackage(name, max_pin="x.x") }}

requirements:
  host:
    - python
    - pip
    - setuptools >=77
    - numpy >=2.0
    - numba >=0.61,<0.69
    - llvmlite >=0.44,<0.51
  run:
    - python
    - numpy >=2.0
    - numba >=0.61,<0.69
    - llvmlite >=0.44,<0.51
    - biopython >=1.83
    - pyyaml >=6
    - pillow >=10.1
    - threadpoolctl >=3.5
    - rapidfuzz >=3.0
    - tqdm >=4.60
    - xopen >=2.1
    - safetensors >=0.4.3
    - huggingface_hub >=0.23

# Bioconda repeats these in a bare container, so they use no file of the source.
test:
  imports:
    - pywa.api
  commands:
    - pywa --help
    - printf '>a\nMKVLAAGIVGHE\n>b\nMKVLGIVGHE\n>c\nMRVLAAGLVGHE\n' > family.fasta
    - PYWA_CACHE_DIR=unused pywa run family.fasta -o out
    - minrisk out/ensemble.dag
    - test ! -e unused

about:
  license: MIT
  license_family: MIT
  license_file: LICENSE
  summary: Multiple sequence alignment with honest uncertainty
  description: |
    pywa aligns proteins, DNA or RNA, and merges many plausible alignments into a graph of columns. From that it gives
    one alignment, a calibrated confidence for each column, and trees whose support counts the doubt in the alignment.

extra:
  additional-platforms:
    - linux-aarch64
  identifiers:
    - doi:10.48550/arXiv.1501.04986
