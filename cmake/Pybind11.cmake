# SPDX-License-Identifier: GPL-3.0-or-later
# Our blocks derive from GNU Radio's, which pybind11 allows only between modules with the same ABI
# tag. This finds GNU Radio's pybind11, sets `pybind11_abi_definitions`, and compares the tags.
get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(GET gnuradio_includes 0 gnuradio_include)
get_filename_component(gnuradio_prefix ${gnuradio_include} DIRECTORY)

set(PYBIND11_FINDPYTHON OFF) # GNU Radio has chosen the Python.
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG QUIET)
endif()
set(pybind11_mend "Install the one that GNU Radio was built with into ${gnuradio_prefix}")
string(APPEND pybind11_mend " (`conda install pybind11`, or `apt-get install pybind11-dev`).")
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "pybind11 was not found. ${pybind11_mend}")
endif()

# conda-forge's GNU Radio blanks the compiler's part of the tag, and does so for its modules here.
file(READ ${Gnuradio_DIR}/GrPybind.cmake gnuradio_rules)
string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\""
    pybind11_abi_definitions "${gnuradio_rules}"
)
list(REMOVE_DUPLICATES pybind11_abi_definitions)

function(find_gnuradios_tag result)
    set(tag "__pybind11_internals_v[0-9A-Za-z_]+")
    file(GLOB modules ${gnuradio_prefix}/lib*/python3*/*-packages/gnuradio/gr/gr_python.*so)
    if(modules)
        list(GET modules 0 module)
        file(STRINGS ${module} line REGEX ${tag} LIMIT_COUNT 1)
        string(REGEX MATCH ${tag} found "${line}")
        set(${result} "${found}" PARENT_SCOPE)
    endif()
endfunction()

function(find_our_tag result)
    set(probe ${CMAKE_CURRENT_BINARY_DIR}/pybind11_tag.cc)
    file(WRITE ${probe} "#include <pybind11/pybind11.h>\nour_tag PYBIND11_INTERNALS_ID\n")
    list(TRANSFORM pybind11_abi_definitions PREPEND -D OUTPUT_VARIABLE definitions)
    set(includes ${pybind11_INCLUDE_DIRS} ${PYTHON_INCLUDE_DIRS})
    list(TRANSFORM includes PREPEND -I)
    execute_process(
        COMMAND ${CMAKE_CXX_COMPILER} -std=c++17 -DNDEBUG -E -P ${definitions} ${includes} ${probe}
        OUTPUT_VARIABLE text ERROR_QUIET
    )
    string(REGEX MATCH "our_tag[^\n]*" line "${text}")
    string(REGEX REPLACE "our_tag|[\" ]" "" found "${line}")
    set(${result} "${found}" PARENT_SCOPE)
endfunction()

find_gnuradios_tag(theirs)
find_our_tag(ours)
# On one standard library, Clang and every GCC have one ABI, although pybind11 2 tags them apart.
if(NOT ours STREQUAL theirs AND theirs MATCHES "(_gcc|_clang)_libstdcpp(_cxxabi[0-9]+)__$")
    set(pybind11_abi_definitions
        "PYBIND11_COMPILER_TYPE=\"${CMAKE_MATCH_1}\"" "PYBIND11_BUILD_ABI=\"${CMAKE_MATCH_2}\""
    )
    find_our_tag(ours)
endif()
if(ours AND theirs AND NOT ours STREQUAL theirs)
    set(found "pybind11 ${pybind11_VERSION} in ${pybind11_DIR}")
    unset(pybind11_DIR CACHE)
    message(FATAL_ERROR
        "GNU Radio's bindings have the ABI ${theirs}, but ${found} gives ${ours}, so the module "
        "could not be imported. ${pybind11_mend}"
    )
endif()
