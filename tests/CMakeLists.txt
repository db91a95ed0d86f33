# SPDX-License-Identifier: GPL-3.0-or-later
if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/cpp/CMakeLists.txt)
    add_subdirectory(cpp)
endif()

if(TARGET _isac)
    file(GLOB scripts CONFIGURE_DEPENDS */qa_*.py)
    foreach(script ${scripts})
        get_filename_component(name ${script} NAME_WE)
        add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest ${script})
        set_tests_properties(${name} PROPERTIES
            LABELS python
            # pytest's status when a whole file is skipped for want of an optional package.
            SKIP_RETURN_CODE 5
            ENVIRONMENT
            "PYTHONPATH=${PROJECT_BINARY_DIR}/python;GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc"
        )
    endforeach()
endif()
