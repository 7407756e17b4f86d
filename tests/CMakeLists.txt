find_package(Catch2 REQUIRED)
find_package(rapidcheck REQUIRED)

add_executable(unit_tests
  unit/base/worker_test.cpp
  unit/commissioning/doctor_test.cpp unit/commissioning/physics_test.cpp unit/commissioning/recognise_test.cpp
  unit/commissioning/scan_test.cpp
  unit/config/configuration_test.cpp
  unit/core/value_store_test.cpp
  unit/docgen/model_pages_test.cpp
  unit/homeassistant/discovery_test.cpp
  unit/main.cpp
  unit/modbus/client_test.cpp unit/modbus/framing_test.cpp unit/modbus/manual_frames_test.cpp
  unit/model/expression_test.cpp unit/model/field_test.cpp unit/model/mapping_errors_test.cpp
  unit/model/meter_time_test.cpp unit/model/vectors_test.cpp unit/model/vocabulary_test.cpp
  unit/mqtt/connection_monitor_test.cpp unit/mqtt/outbox_test.cpp
  unit/payload/payload_test.cpp unit/payload/published_json_test.cpp
  unit/poll/alarm_log_test.cpp unit/poll/commands_test.cpp unit/poll/counter_guard_test.cpp unit/poll/planner_test.cpp
  unit/poll/polling_test.cpp
  unit/service/command_dispatcher_test.cpp unit/service/week_test.cpp
  unit/sim/sim_test.cpp
  unit/support/simulated_broker.cpp unit/support/simulated_disk.cpp unit/support/simulated_site.cpp
  unit/support/simulated_wire.cpp unit/support/simulation.cpp
  unit/web/routes_test.cpp)
target_link_libraries(unit_tests PRIVATE bridge_commissioning bridge_docgen bridge_service bridge_sim
                                         Catch2::Catch2 rapidcheck)
target_compile_definitions(unit_tests PRIVATE METERBRIDGE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                              METERBRIDGE_OPTIMISED=$<CONFIG:Release>)
# Test code need not be fast, and Catch2's macros take minutes to optimise.
target_compile_options(unit_tests PRIVATE -O0)
set_source_files_properties(unit/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 8)
add_test(NAME unit COMMAND unit_tests)

if(METERBRIDGE_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
endif()
