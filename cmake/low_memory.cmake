# Makes the build fit a board with 1 GiB of memory.
get_directory_property(targets DIRECTORY bridge BUILDSYSTEM_TARGETS)
set_target_properties(${targets} PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
set_target_properties(bridge_service PROPERTIES UNITY_BUILD_BATCH_SIZE 7) # it uses most of the other folders
# With CLI11's headers, the command line takes much memory too. It need not be fast, so it is optimised for size.
set_target_properties(bridge_cli PROPERTIES UNITY_BUILD_BATCH_SIZE 7)
target_compile_options(bridge_cli PRIVATE $<$<CONFIG:Release>:-Os>)

if(METERBRIDGE_TESTS)
  get_directory_property(tests DIRECTORY tests BUILDSYSTEM_TARGETS)
  list(APPEND targets ${tests})
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Above 128 MiB, GCC frees its unused memory whenever its heap has grown by a fifth, not only when it has doubled.
  set_property(TARGET ${targets} APPEND PROPERTY COMPILE_OPTIONS
               --param=ggc-min-expand=20 --param=ggc-min-heapsize=131072)
endif()
