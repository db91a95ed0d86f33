# SPDX-License-Identifier: GPL-3.0-or-later
# Boost.Test comes with GNU Radio's development packages.
find_package(Boost QUIET COMPONENTS unit_test_framework)
if(NOT TARGET Boost::unit_test_framework)
    message(STATUS "Boost.Test was not found, so the C++ tests are left out")
    return()
endif()

# Each NAME.cc holds the suite NAME_suite.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
list(TRANSFORM sources REPLACE "[.]cc$" "" OUTPUT_VARIABLE suites)
list(REMOVE_ITEM suites main)
add_executable(isac-tests ${sources})
target_link_libraries(isac-tests PRIVATE gnuradio-isac Boost::unit_test_framework)
target_compile_options(isac-tests PRIVATE -O0)
foreach(suite ${suites})
    add_test(NAME cpp_${suite} COMMAND isac-tests --run_test=${suite}_suite)
    set_tests_properties(cpp_${suite} PROPERTIES TIMEOUT 300)
endforeach()
