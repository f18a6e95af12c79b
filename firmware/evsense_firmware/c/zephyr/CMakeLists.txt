# SPDX-License-Identifier: MIT
if(CONFIG_EVSENSE)
    file(GLOB EVSENSE_SOURCES "${ZEPHYR_CURRENT_MODULE_DIR}/evsense_*.c")
    zephyr_include_directories("${ZEPHYR_CURRENT_MODULE_DIR}")
    zephyr_library()
    zephyr_library_sources(${EVSENSE_SOURCES})
endif()
