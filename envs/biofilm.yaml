# From the project's top folder:
#   conda env create --file envs/biofilm.yaml
#   conda activate biofilm
#   pip install --no-deps --editable .
name: biofilm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - pip
  - pip:
      - -r ../requirements.lock
