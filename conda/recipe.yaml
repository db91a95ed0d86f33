# SPDX-License-Identifier: GPL-3.0-or-later
# rattler-build build --recipe conda --channel conda-forge
package:
  name: gnuradio-isac
  version: 1.1.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - cmake -B build-recipe -G Ninja $CMAKE_ARGS -DBUILD_TESTING=OFF
      -DCMAKE_PREFIX_PATH="$PREFIX" -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
      -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build-recipe --parallel "$CPU_COUNT"
    - cmake --install build-recipe

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core 3.10.12.*
    - fftw
    - fmt
    - gmp
    - libboost-devel
    - pybind11
    - pybind11-abi
    - python
    - spdlog
    - volk
  run:
    - gnuradio
    - python
    - click >=8.0
    - h5py >=3.6
    - matplotlib-base >=3.5
    - numpy >=1.21
    - pydantic >=1.8
    - pyproj >=3.3
    - pyqtgraph >=0.12
    - pyyaml >=5.4
    - pyzmq >=22.3
    - scikit-learn >=0.23
    - scipy >=1.8
    - threadpoolctl >=3.1
    - tqdm >=4.57

tests:
  - script:
      - gr_isac doctor
      - gr_isac simulate --frames 1

about:
  summary: A GNU Radio module that turns several OFDM base stations into one radar
  license: GPL-3.0-or-later
  license_file: LICENSE
