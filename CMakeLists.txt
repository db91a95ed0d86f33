# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-isac VERSION 1.1.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
option(ISAC_WERROR "Treat warnings as errors" OFF)
option(ISAC_SANITIZE "Build the C++ alone, with AddressSanitizer and UBSan" OFF)
option(BUILD_TESTING "Build the tests and register them with CTest" ON)

set(ENABLE_TESTING OFF) # Or GNU Radio's package asks for Boost.Test.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
if(PYTHON_VERSION_STRING VERSION_LESS 3.10)
    message(FATAL_ERROR
        "gr-isac needs Python 3.10 or later, and GNU Radio runs on ${PYTHON_VERSION_STRING}."
    )
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)

add_compile_options(-Wall -Wextra $<$<BOOL:${ISAC_WERROR}>:-Werror>)
if(ISAC_SANITIZE)
    # Optimising instrumented code takes many times as long as running its tests.
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g1 -O0)
    add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
# Python cannot load a sanitized library unless the sanitizer's runtime is preloaded.
if(NOT ISAC_SANITIZE)
    add_subdirectory(python/isac)
endif()
if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
include(cmake/Install.cmake)
