# From the project's root: conda env create -f environment.yml && conda activate trom
# conda runs pip in the folder of this file, so the paths below are relative to it.
name: trom
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
