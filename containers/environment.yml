# pywa's dependencies. In the pipeline, pywa itself comes from the checkout's bin/.
# For a shell:  conda env create -f containers/environment.yml && conda run -n pywa pip install --no-deps .
name: pywa
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - pip
  - numpy>=2.0
  - numba>=0.61
  - llvmlite>=0.44
  - biopython>=1.83
  - pyyaml>=6
  - pillow>=10.1
  - tqdm>=4.60
  - zstandard>=0.22
