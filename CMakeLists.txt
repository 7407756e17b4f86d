cmake_minimum_required(VERSION 3.25)
project(meterbridge VERSION 1.1.0 DESCRIPTION "Power meters on Modbus to MQTT" LANGUAGES C CXX)

option(METERBRIDGE_TESTS "Build the unit tests" ON)
option(METERBRIDGE_WERROR "Treat compiler warnings as errors" OFF)
option(METERBRIDGE_LOW_MEMORY "Compile more slowly, in little memory" OFF)
set(METERBRIDGE_SANITIZE "" CACHE STRING "The argument of -fsanitize=, if any")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Each folder is compiled as one unit, because the libraries' headers take far longer to compile than our own code.
# So names in unnamed namespaces must be unique within a folder. `scripts/test standalone` compiles each file alone.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile each folder as one unit")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/embed.cmake)

# Our structs give their members default values, so an initialiser may leave some out.
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers -ffunction-sections
                    $<$<BOOL:${METERBRIDGE_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(arm|aarch64)")
  # GCC would note, for hundreds of functions, that GCC 7 or 10 passed their arguments differently.
  add_compile_options(-Wno-psabi)
endif()
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  # Without this, stat, statvfs and readdir fail on a 32-bit Debian 12 when a size or an inode number needs 64 bits.
  add_compile_definitions(_FILE_OFFSET_BITS=64)
endif()
add_link_options(LINKER:--gc-sections,--as-needed)
if(METERBRIDGE_SANITIZE)
  add_compile_options(-fsanitize=${METERBRIDGE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # This check opens a pipe, so it raises false alarms in the tests that use up all file descriptors.
  add_compile_options(-fno-sanitize=vptr)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${METERBRIDGE_SANITIZE})
endif()
if(METERBRIDGE_SANITIZE MATCHES fuzzer)
  add_compile_options(-fsanitize-coverage-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/uninteresting.txt
                      -fno-sanitize-coverage=trace-cmp,indirect-calls,stack-depth)
endif()

add_subdirectory(bridge)

if(METERBRIDGE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

if(METERBRIDGE_LOW_MEMORY)
  include(cmake/low_memory.cmake)
endif()
include(cmake/packaging.cmake)
