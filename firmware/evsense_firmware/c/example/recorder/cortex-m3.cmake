# SPDX-License-Identifier: MIT
# A toolchain file that builds the example for QEMU's mps2-an385, a Cortex-M3 board.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m3 -mthumb -O2")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(EVSENSE_SEMIHOSTING ON) # the example reads and writes the emulator's own files
