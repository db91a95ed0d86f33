# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "vector_loops.cc$")
add_library(gnuradio-isac SHARED ${sources})
target_include_directories(gnuradio-isac PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:include>
)
target_compile_features(gnuradio-isac PUBLIC cxx_std_17)
target_link_libraries(gnuradio-isac
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft ${FFTW_THREADS} PkgConfig::FFTW
)
set_target_properties(gnuradio-isac PROPERTIES
    DEFINE_SYMBOL gnuradio_isac_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
)

# These let loops with square roots and selections be vectorised; unlike -ffast-math, they keep NaN.
set(vector_flags -fno-math-errno -fno-trapping-math -fopenmp-simd)
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
    # It leaves maxima of floats scalar, which is slower but right.
    list(APPEND vector_flags -Wno-pass-failed)
endif()
target_compile_options(gnuradio-isac PRIVATE ${vector_flags})

# One copy of the per-sample loops for each instruction set; vector_code.cc picks at run time.
function(add_vector_path name lanes)
    add_library(isac-${name} OBJECT dsp/vector_loops.cc)
    target_compile_definitions(isac-${name} PRIVATE ISAC_PATH=${name} ISAC_LANES=${lanes})
    target_compile_options(isac-${name} PRIVATE ${vector_flags} -ffp-contract=fast ${ARGN})
    target_include_directories(isac-${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
    target_link_libraries(isac-${name} PRIVATE gnuradio::gnuradio-runtime)
    set_target_properties(isac-${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_sources(gnuradio-isac PRIVATE $<TARGET_OBJECTS:isac-${name}>)
endfunction()

add_vector_path(plain 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_vector_path(avx2 8 -mavx2 -mfma)
    add_vector_path(avx512 16 -mavx512f -mavx512dq -mfma -mprefer-vector-width=512)
    target_compile_definitions(gnuradio-isac PRIVATE ISAC_X86_PATHS)
endif()
