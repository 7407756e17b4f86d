find_package(Catch2 REQUIRED)
find_package(rapidcheck REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit_tests ${sources})
target_link_libraries(unit_tests PRIVATE bridge_app Catch2::Catch2 rapidcheck)
target_compile_definitions(unit_tests PRIVATE METERBRIDGE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Test code need not be fast, and Catch2's macros take minutes to optimise.
target_compile_options(unit_tests PRIVATE -O0)
set_source_files_properties(unit/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 8)
add_test(NAME unit COMMAND unit_tests)

if(METERBRIDGE_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
endif()
