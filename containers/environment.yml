# pywa's dependencies. In the pipeline, pywa itself comes from the checkout's bin/.
# For a shell:  conda env create -f containers/environment.yml && conda run -n pywa pip install --no-deps --no-build-isolation .
name: pywa
channels:
  - conda-forge
dependencies:
  - python>=3.10
  - pip
  - setuptools>=77
  - numpy>=2.0
  - numba>=0.61,<0.69
  - llvmlite>=0.44,<0.51
  - biopython>=1.83
  - pyyaml>=6
  - pillow>=10.1
  - threadpoolctl>=3.5
  - rapidfuzz>=3.0
  - tqdm>=4.60
  - xopen>=2.1
  - safetensors>=0.4.3
  - huggingface_hub>=0.23
