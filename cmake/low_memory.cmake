# Makes the build fit a board with 1 GiB of memory. The program is optimised as usual.
get_directory_property(targets DIRECTORY bridge BUILDSYSTEM_TARGETS)
set_target_properties(${targets} PROPERTIES UNITY_BUILD_BATCH_SIZE 16)
set_target_properties(bridge_cli PROPERTIES UNITY_BUILD_BATCH_SIZE 8) # CLI11's headers take much of the memory

if(METERBRIDGE_TESTS)
  get_directory_property(tests DIRECTORY tests BUILDSYSTEM_TARGETS)
  list(APPEND targets ${tests})
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Above 256 MiB, GCC frees its unused memory whenever its heap has grown by a fifth, not only when it has doubled.
  set_property(TARGET ${targets} APPEND PROPERTY COMPILE_OPTIONS
               --param=ggc-min-expand=20 --param=ggc-min-heapsize=262144)
endif()
