# SPDX-License-Identifier: GPL-3.0-or-later
include(${PROJECT_SOURCE_DIR}/cmake/Pybind11.cmake)

file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_isac NO_EXTRAS ${bindings})
target_link_libraries(_isac PRIVATE gnuradio-isac)
target_compile_definitions(_isac PRIVATE ${pybind11_abi_definitions})
set_property(SOURCE bindings/module.cc
    PROPERTY COMPILE_DEFINITIONS ISAC_VERSION="${PROJECT_VERSION}"
)
# The bindings do no per-sample work, and take most of a build's time when optimised further.
target_compile_options(_isac PRIVATE -O1)

# An importable package in the build tree: the extension, beside links to the sources.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/isac)
set_target_properties(_isac PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
# Without this, a gr-isac that is installed in GNU Radio's own folder, as with conda, comes first.
file(GENERATE OUTPUT ${package}/../__init__.py
    CONTENT "import pkgutil\n\n__path__ = pkgutil.extend_path(__path__, __name__)\n"
)
file(GLOB old_links ${package}/*)
foreach(link ${old_links})
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
