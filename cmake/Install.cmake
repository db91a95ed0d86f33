# SPDX-License-Identifier: GPL-3.0-or-later
# What `cmake --install` and a wheel hold. Every part finds the others by a relative path, so an
# installed tree works from any prefix, and with no ldconfig.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

if(SKBUILD)
    set(package_dir gnuradio/isac)
    set(library_dir ${package_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
    # A wheel has no symbolic links, so the library goes by one name.
    set_property(TARGET gnuradio-isac PROPERTY VERSION)
    set_property(TARGET gnuradio-isac PROPERTY SOVERSION)
    install(TARGETS gnuradio-isac LIBRARY DESTINATION ${library_dir})
else()
    set(package_dir ${GR_PYTHON_DIR}/gnuradio/isac)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})

    set(cmake_dir ${library_dir}/cmake/gnuradio-isac)
    install(TARGETS gnuradio-isac EXPORT isac-targets LIBRARY DESTINATION ${library_dir})
    install(DIRECTORY include/gnuradio TYPE INCLUDE)
    install(EXPORT isac-targets
        NAMESPACE gnuradio:: FILE gnuradio-isacTargets.cmake DESTINATION ${cmake_dir}
    )
    write_basic_package_version_file(gnuradio-isacConfigVersion.cmake
        COMPATIBILITY SameMajorVersion
    )
    install(FILES
        cmake/gnuradio-isacConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-isacConfigVersion.cmake
        DESTINATION ${cmake_dir}
    )
endif()

# The way from one installed folder to another; either may be absolute.
function(path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH way ${from} ${to})
    set(${result} "${way}" PARENT_SCOPE)
endfunction()

if(TARGET _isac)
    path_between(package_to_library ${package_dir} ${library_dir})
    set(origin $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)
    set_target_properties(_isac PROPERTIES INSTALL_RPATH "${origin}/${package_to_library}")
    # GNU Radio itself may be in a prefix that the loader does not search.
    set_target_properties(_isac gnuradio-isac PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS _isac LIBRARY DESTINATION ${package_dir})
    install(DIRECTORY python/isac/ DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE PATTERN CMakeLists.txt EXCLUDE PATTERN __pycache__ EXCLUDE
    )
    get_filename_component(beside_package ${package_dir} DIRECTORY)
    install(FILES python/isac_launcher.py DESTINATION ${beside_package})
    install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN *.yml
    )
    install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/isac
        USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE
    )
    if(NOT SKBUILD)
        path_between(command_to_python ${CMAKE_INSTALL_BINDIR} ${GR_PYTHON_DIR})
        configure_file(cmake/gr_isac.in gr_isac @ONLY)
        install(PROGRAMS ${PROJECT_BINARY_DIR}/gr_isac TYPE BIN)
    endif()
endif()
