file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz ${sources})
target_link_libraries(fuzz PRIVATE bridge_poll)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
