# SPDX-License-Identifier: GPL-3.0-or-later
# Everything that builds, runs and tests gr-isac: conda env create -f environment.yml
name: gr-isac
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio=3.10.12
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - libboost-devel
  - ninja
  - pip
  - pkg-config
  - pybind11
  # To run
  - click>=8.0
  - h5py>=3.6
  - matplotlib-base>=3.5
  - numpy>=1.21
  - pydantic>=1.8
  - pyproj>=3.3
  - pyqtgraph>=0.12
  - pyyaml>=5.4
  - pyzmq>=22.3
  - scikit-learn>=0.23
  - scipy>=1.8
  - threadpoolctl>=3.1
  - tqdm>=4.57
  # To run campaigns on a cluster
  - distributed
  # To test
  - hypothesis
  - pytest
  - pytest-xdist
