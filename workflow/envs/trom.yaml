# The rules' environment under --sdm conda. Snakemake copies this file elsewhere before conda reads
# it, so it can name no file of the project. trom.post-deploy.sh, which runs in the project's root,
# installs the rest.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
