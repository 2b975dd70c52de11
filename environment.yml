# From this folder: conda env create -f environment.yml
name: lcteach
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.13
  - pandas>=2.2.2
  - matplotlib-base>=3.9
  - statsmodels>=0.14.2
  - jupyterlab>=4.2
  - pandoc>=3.1.2  # pip's copy is an Intel program, even on Apple Silicon
  - pip
  - pip:
      - .  # the kit, and what else pyproject.toml asks for
