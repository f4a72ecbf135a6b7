# From the project's root: conda env create -f environment.yml && conda activate trom
name: trom
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
