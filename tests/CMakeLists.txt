find_package(Catch2 REQUIRED)
find_package(rapidcheck REQUIRED)

add_library(test_main STATIC unit/main.cpp)
target_link_libraries(test_main PUBLIC bridge_base Catch2::Catch2)

add_library(test_support STATIC
  unit/support/simulated_broker.cpp unit/support/simulated_disk.cpp unit/support/simulated_site.cpp
  unit/support/simulated_wire.cpp unit/support/simulation.cpp)
target_link_libraries(test_support PUBLIC bridge_service bridge_sim Catch2::Catch2)
target_compile_definitions(test_support PUBLIC METERBRIDGE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(unit_tests
  unit/base/worker_test.cpp
  unit/commissioning/cures_test.cpp
  unit/commissioning/doctor_test.cpp unit/commissioning/physics_test.cpp unit/commissioning/recognise_test.cpp
  unit/commissioning/listening_scan_test.cpp unit/commissioning/scan_line_test.cpp unit/commissioning/scan_test.cpp
  unit/config/configuration_test.cpp unit/config/fitting_test.cpp unit/config/publish_test.cpp
  unit/config/serve_test.cpp
  unit/control/control_test.cpp
  unit/core/value_store_test.cpp
  unit/counters/counter_guard_test.cpp unit/counters/daily_energy_test.cpp
  unit/docgen/model_pages_test.cpp
  unit/homeassistant/discovery_test.cpp
  unit/importing/home_assistant_files_test.cpp unit/importing/home_assistant_values_test.cpp unit/importing/output_test.cpp
  unit/importing/esphome_test.cpp unit/importing/table_test.cpp
  unit/modbus/client_test.cpp unit/modbus/framing_test.cpp unit/modbus/manual_frames_test.cpp
  unit/modbus/faulty_device_test.cpp
  unit/modbus/ascii_test.cpp unit/service/broadcast_test.cpp
  unit/modbus/listen_only_port_test.cpp
  unit/modbus/reply_checker_test.cpp
  unit/modbus/traffic_decoder_test.cpp unit/poll/overheard_line_test.cpp unit/service/listen_only_test.cpp
  unit/model/expression_test.cpp unit/model/field_test.cpp unit/model/mapping_errors_test.cpp
  unit/model/meter_time_test.cpp unit/model/vectors_test.cpp unit/model/vocabulary_test.cpp
  unit/mqtt/connect_negotiation_test.cpp unit/mqtt/connection_monitor_test.cpp unit/mqtt/outbox_test.cpp
  unit/payload/payload_test.cpp unit/payload/published_json_test.cpp
  unit/poll/alarm_log_test.cpp unit/poll/bus_job_test.cpp unit/poll/commands_test.cpp unit/poll/dead_meters_test.cpp
  unit/poll/gateway_test.cpp unit/poll/late_reply_test.cpp unit/poll/polling_test.cpp unit/config/read_plan_test.cpp
  unit/serve/rtu_request_finder_test.cpp unit/serve/server_limits_test.cpp unit/serve/tcp_server_test.cpp
  unit/service/alarm_event_test.cpp unit/service/backlog_test.cpp unit/service/command_dispatcher_test.cpp
  unit/service/command_test.cpp unit/service/counter_test.cpp unit/service/heartbeat_test.cpp
  unit/service/continuous_counter_test.cpp unit/service/retained_command_test.cpp unit/service/timer_fault_test.cpp
  unit/service/line_fault_test.cpp unit/service/reload_test.cpp unit/service/store_test.cpp
  unit/service/broker_limits_test.cpp unit/service/refusal_test.cpp unit/service/stale_topics_test.cpp
  unit/service/computed_test.cpp unit/service/fitting_test.cpp unit/service/timed_relay_test.cpp unit/service/wall_clock_test.cpp
  unit/service/guest_client_test.cpp unit/service/live_reload_test.cpp
  unit/poll/client_lane_test.cpp unit/service/pass_through_test.cpp
  unit/poll/sunspec_test.cpp unit/commissioning/sunspec_test.cpp unit/model/sunspec_test.cpp
  unit/service/device_card_test.cpp unit/service/publish_test.cpp
  unit/setup/draft_test.cpp unit/setup/editor_rules_test.cpp unit/setup/saving_test.cpp unit/setup/secrets_test.cpp
  unit/sim/sim_test.cpp
  unit/store/backlog_files_test.cpp
  unit/serve/emulated_continuity_test.cpp unit/serve/emulated_refusals_test.cpp unit/serve/emulated_values_test.cpp
  unit/modbus/serial_port_test.cpp unit/model/unused_keys_test.cpp
  unit/model/codings_test.cpp unit/poll/unusual_meters_test.cpp unit/serve/emulated_codings_test.cpp
  unit/web/auth_test.cpp unit/web/routes_test.cpp unit/setup/job_test.cpp
  unit/model/extends_test.cpp unit/model/nameplates_test.cpp unit/model/units_test.cpp
  unit/base/suggest_test.cpp unit/yaml/foreign_keys_test.cpp unit/yaml/map_examples_test.cpp unit/yaml/slips_test.cpp)
target_link_libraries(unit_tests PRIVATE test_support bridge_commissioning bridge_control bridge_docgen bridge_setup rapidcheck test_main)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
add_test(NAME unit COMMAND unit_tests)

# Catch2's macros take minutes to optimise, and these tests need not be fast.
target_compile_options(unit_tests PRIVATE -O0)
target_compile_options(test_main PRIVATE -O0)
# The linker keeps the first copy of each template. With the bridge's optimised copies, the tests run twice as fast.
get_directory_property(libraries DIRECTORY ../bridge BUILDSYSTEM_TARGETS)
list(REMOVE_ITEM libraries bridge_cli meterbridge)
list(TRANSFORM libraries REPLACE ".+" "$<TARGET_FILE:\\0>")
target_link_options(unit_tests PRIVATE LINKER:--whole-archive ${libraries} LINKER:--no-whole-archive)

# Long simulations are a program of their own, which is optimised.
add_executable(simulation_tests
  simulation/periods.cpp simulation/report.cpp simulation/scenario.cpp simulation/site_plan.cpp
  simulation/incidents/broker.cpp simulation/incidents/bus.cpp simulation/incidents/commands.cpp
  simulation/incidents/computer.cpp simulation/incidents/counters.cpp
  simulation/oracle/attempts.cpp simulation/oracle/backing_off.cpp simulation/oracle/delivery.cpp
  simulation/oracle/energy.cpp simulation/oracle/energy_rules.cpp simulation/oracle/oracle.cpp
  simulation/oracle/relays.cpp simulation/oracle/results.cpp simulation/oracle/today.cpp
  simulation/world/computer.cpp simulation/world/counter.cpp simulation/world/line.cpp simulation/world/meter.cpp
  simulation/world/subscriber.cpp simulation/world/world.cpp
  simulation/seeds_test.cpp simulation/week_test.cpp)
target_link_libraries(simulation_tests PRIVATE test_support test_main)
target_compile_definitions(simulation_tests PRIVATE METERBRIDGE_OPTIMISED=$<CONFIG:Release>)
add_test(NAME simulation COMMAND simulation_tests)

if(METERBRIDGE_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
endif()
