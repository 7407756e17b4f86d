# Each folder is one static library, bridge_NAME. It may include only the headers of the libraries that it links.
# PUBLIC libraries appear in the folder's headers; PRIVATE ones are used only by its .cpp files.
function(add_folder name)
  cmake_parse_arguments(PARSE_ARGV 1 folder "" "" "SOURCES;PUBLIC;PRIVATE")
  list(TRANSFORM folder_SOURCES PREPEND ${name}/)
  add_library(bridge_${name} STATIC ${folder_SOURCES})
  target_link_libraries(bridge_${name} PUBLIC ${folder_PUBLIC} PRIVATE ${folder_PRIVATE})
endfunction()

add_folder(base
  SOURCES acceptor.cpp clock.cpp descriptor.cpp http_get.cpp log.cpp memory.cpp network.cpp socket.cpp spare_threads.cpp
          text.cpp wall_clock.cpp worker.cpp
  PUBLIC Threads::Threads fmt::fmt tl::expected
  PRIVATE spdlog::spdlog utf8cpp::utf8cpp)
target_include_directories(bridge_base PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(bridge_base PUBLIC METERBRIDGE_VERSION="${PROJECT_VERSION}")

add_folder(yaml
  SOURCES document.cpp encoding.cpp example_values.cpp foreign_keys.cpp layout.cpp map_examples.cpp mistyped_entry.cpp
          precheck.cpp reader.cpp salvage.cpp secrets.cpp sections.cpp slips.cpp unknown_key.cpp variables.cpp
  PUBLIC bridge_base
  PRIVATE PkgConfig::yaml utf8cpp::utf8cpp)

add_folder(modbus
  SOURCES connect_delay.cpp driver_settings.cpp framing_ascii.cpp framing_rtu.cpp framing_tcp.cpp near_miss.cpp pdu.cpp
          port_history.cpp port_settings.cpp port_users.cpp registers.cpp reply_checker.cpp serial_adapter.cpp
          serial_port.cpp server_frames.cpp stray_frames.cpp stream_client.cpp system_folders.cpp traffic_decoder.cpp
          traffic_splitter.cpp transport.cpp
  PUBLIC bridge_base
  PRIVATE PkgConfig::modbus)

add_folder(model
  SOURCES catalog.cpp common_units.cpp expression.cpp field.cpp meter_time.cpp model_file.cpp nameplates.cpp
          number_coding.cpp rate.cpp register_image.cpp register_map.cpp separate_signs.cpp sunspec.cpp totals.cpp
          units.cpp unusable_options.cpp value.cpp
          extends/layers.cpp extends/point_overrides.cpp
          fit/reverse.cpp fit/selection.cpp fit/site_fit.cpp
          parse/coding_reader.cpp parse/field_reader.cpp parse/key_usage.cpp parse/name_pattern.cpp
          parse/point_declarer.cpp parse/readable_ranges.cpp parse/register_map_check.cpp parse/register_map_reader.cpp
          parse/sunspec_reader.cpp parse/unit_reader.cpp parse/write_reader.cpp
  PUBLIC bridge_modbus bridge_yaml
  PRIVATE nlohmann_json::nlohmann_json ${CCTZ_LIBRARY})
# A new file in mappings/ becomes a built-in model without being listed here.
file(GLOB mappings CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/mappings/*.yaml)
embed_files(bridge_model embedded_mappings ${mappings})

add_folder(config
  SOURCES bus_device.cpp buses.cpp computed_device.cpp computed_resolver.cpp computed_settings.cpp computed_sum.cpp
          deadbands.cpp device.cpp emulation.cpp emulation_check.cpp emulation_constants.cpp emulation_quantities.cpp
          emulation_rates.cpp emulation_timing.cpp environment.cpp fitting.cpp listening.cpp live_values.cpp
          options_example.cpp publish_rules.cpp publish_settings.cpp read_plan.cpp resolved_config.cpp serve_section.cpp
          server_link.cpp settings.cpp unused_keys.cpp
  PUBLIC bridge_model)

add_folder(core
  SOURCES alarm_summary.cpp command_limits.cpp command_parser.cpp nameplate.cpp value_store.cpp
  PUBLIC bridge_config
  PRIVATE nlohmann_json::nlohmann_json)

add_folder(payload
  SOURCES counters_copy.cpp own_messages.cpp payloads.cpp reading_topics.cpp
  PUBLIC bridge_core nlohmann_json::nlohmann_json)

add_folder(poll
  SOURCES alarm_log.cpp background_lane.cpp broadcast_job.cpp bus_load.cpp bus_master.cpp bus_thread.cpp client_lane.cpp
          client_share.cpp clock_sync.cpp command_job.cpp device_availability.cpp device_changes.cpp device_jobs.cpp
          gateway_queue.cpp group_poll.cpp group_slots.cpp held_readings.cpp late_reply_tracker.cpp long_probes.cpp listened_device.cpp listener.cpp
          near_miss_log.cpp overheard_line.cpp overheard_values.cpp polled_device.cpp poller.cpp port_reconnector.cpp
          probe_plan.cpp recent_registers.cpp schedule.cpp second_master.cpp shared_bus.cpp silence_diagnosis.cpp
          sunspec_locator.cpp sunspec_walk.cpp unit_history.cpp write_requests.cpp write_transaction.cpp
  PUBLIC bridge_core)

add_folder(counters
  SOURCES computed_counters.cpp continuous_counter.cpp counter_guard.cpp counter_log.cpp counter_rules.cpp
          daily_energy.cpp device_counters.cpp load_estimate.cpp
  PUBLIC bridge_core)

add_folder(computed
  SOURCES computed_devices.cpp counter_lag.cpp member_energy.cpp source_readings.cpp
  PUBLIC bridge_counters)

add_folder(store
  SOURCES backlog.cpp backlog_clock.cpp backlog_cursor.cpp database.cpp message_coding.cpp spool.cpp sqlite_store.cpp
          state_tables.cpp store_owner.cpp store_thread.cpp time_corrector.cpp
  PUBLIC bridge_core
  PRIVATE SQLite::SQLite3 ZLIB::ZLIB)

add_folder(mqtt
  SOURCES backlog_sender.cpp broker_log.cpp broker_test.cpp change_filter.cpp connect_negotiation.cpp
          connection_monitor.cpp device_announcer.cpp diagnose.cpp outbox.cpp paho_client.cpp paho_connection.cpp
          paho_socket.cpp publication_record.cpp quarantine.cpp reading_publisher.cpp request_handler.cpp
          retained_command_watch.cpp retained_counters.cpp retained_device.cpp retained_reader.cpp retry_queue.cpp
          round_trip_estimate.cpp session.cpp stale_topic_cleaner.cpp subscriptions.cpp value_queue.cpp
  PUBLIC bridge_payload bridge_store
  PRIVATE PahoMqttCpp::paho-mqttpp3 OpenSSL::SSL)

add_folder(homeassistant
  SOURCES abbreviations.cpp bridge_entities.cpp classes.cpp device_entities.cpp discovery.cpp result_entities.cpp
          state_source.cpp
  PUBLIC bridge_payload)

add_folder(web
  SOURCES auth.cpp http.cpp listener.cpp metrics.cpp power_history.cpp recent_energy.cpp routes.cpp status_cache.cpp
          web_server.cpp
  PUBLIC bridge_payload
  PRIVATE PkgConfig::microhttpd)
file(GLOB page CONFIGURE_DEPENDS web/page/*.html web/page/*.css web/page/*.js web/page/*.svg)
configure_file(${METERBRIDGE_CHART_JS} chart.js COPYONLY)
embed_files(bridge_web embedded_page ${page} ${CMAKE_CURRENT_BINARY_DIR}/chart.js)

add_folder(serve
  SOURCES emulated_meter.cpp emulated_registers.cpp eviction.cpp rtu_request_finder.cpp rtu_server.cpp server.cpp
          server_status.cpp source_values.cpp tcp_connection.cpp tcp_reply.cpp tcp_request_queue.cpp tcp_server.cpp
          units.cpp
  PUBLIC bridge_core
  PRIVATE PkgConfig::modbus)

add_folder(service
  SOURCES bus_route.cpp client_write_plan.cpp client_writes.cpp command_dispatcher.cpp energy_counters.cpp
          event_queue.cpp guest_channel.cpp guest_client.cpp main_loop.cpp page_url.cpp pass_throughs.cpp
          port_sharing.cpp running_buses.cpp running_servers.cpp service.cpp start_retries.cpp switch_back_timers.cpp
          systemd_notifier.cpp
  PUBLIC bridge_computed bridge_homeassistant bridge_mqtt bridge_poll bridge_serve bridge_web)

add_folder(control
  SOURCES channel.cpp client_session.cpp control_server.cpp names.cpp protocol.cpp remote_client.cpp remote_write.cpp
          running_service.cpp trust.cpp unix_socket.cpp
  PUBLIC bridge_service)

add_folder(commissioning
  SOURCES device_reader.cpp finding.cpp finding_json.cpp model_families.cpp raw.cpp recognise.cpp register_cache.cpp
          sample.cpp
          doctor/counter.cpp doctor/cures.cpp doctor/doctor.cpp doctor/levels.cpp doctor/meter_clock.cpp
          doctor/physics.cpp doctor/powers.cpp doctor/ratios.cpp doctor/transformers.cpp doctor/watch.cpp
          doctor/wording.cpp
          listen/line_listener.cpp listen/listening_advice.cpp listen/listening_scan.cpp listen/overheard_fit.cpp
          listen/overheard_models.cpp listen/traffic.cpp
          scan/address_scan.cpp scan/bus_sniffer.cpp scan/mixed_settings.cpp scan/scan.cpp scan/scan_advice.cpp
          scan/scan_json.cpp scan/scan_plan.cpp scan/scan_report.cpp
  PUBLIC bridge_poll nlohmann_json::nlohmann_json)

add_folder(importing
  SOURCES import.cpp report.cpp save.cpp source_files.cpp
          esphome/esphome_document.cpp esphome/esphome_reader.cpp esphome/esphome_values.cpp esphome/filters.cpp
          esphome/item_encoding.cpp esphome/items.cpp esphome/packages.cpp esphome/substitutions.cpp
          home_assistant/entities.cpp home_assistant/entry.cpp home_assistant/hub.cpp home_assistant/reader.cpp
          home_assistant/structure.cpp home_assistant/tags.cpp
          output/built_in_models.cpp output/mapping_plan.cpp output/mapping_writer.cpp output/names.cpp
          output/point_names.cpp output/site_plan.cpp output/vocabulary.cpp
          table/cell_text.cpp table/cell_types.cpp table/columns.cpp table/conversion.cpp table/headed_table.cpp
          table/javascript.cpp table/modpoll.cpp table/numbering.cpp table/numbers.cpp table/row_encoding.cpp
          table/rows.cpp table/table_reader.cpp
  PUBLIC bridge_config nlohmann_json::nlohmann_json
  PRIVATE utf8cpp::utf8cpp)

add_folder(setup
  SOURCES atomic_file.cpp choices.cpp config_file.cpp config_manager.cpp consequences.cpp draft.cpp editor_port.cpp
          editor_routes.cpp editor_rules.cpp hidden_secrets.cpp import_request.cpp import_routes.cpp
          imported_mappings.cpp job.cpp job_list.cpp job_routes.cpp job_work.cpp key_kinds.cpp request_fields.cpp
          secret_finder.cpp secret_scanner.cpp service_host.cpp supervisor.cpp text_editor.cpp yaml_writer.cpp
  PUBLIC bridge_commissioning bridge_control bridge_importing)

add_folder(sim
  SOURCES bus.cpp circuit.cpp control.cpp faults.cpp line.cpp measure.cpp meter.cpp meter_writes.cpp ports.cpp
          roster.cpp sim_model.cpp sunspec_chain.cpp
  PUBLIC bridge_payload)

add_folder(docgen
  SOURCES manual.cpp model_pages.cpp point_rows.cpp
  PUBLIC bridge_payload)

add_folder(cli
  SOURCES check_command.cpp columns.cpp doctor_command.cpp health_command.cpp import_command.cpp models_command.cpp
          options.cpp overhear.cpp program.cpp progress.cpp read_command.cpp run_command.cpp scan_command.cpp
          server_summary.cpp service_loop.cpp setup_command.cpp simulate_command.cpp stop_deadline.cpp target.cpp
          traffic_table.cpp usage_error.cpp write_command.cpp
          demo/demo_command.cpp demo/demo_view.cpp demo/private_broker.cpp
  PUBLIC bridge_commissioning bridge_control bridge_docgen bridge_service bridge_setup bridge_sim
  PRIVATE CLI11::CLI11)
embed_files(bridge_cli embedded_demo ${PROJECT_SOURCE_DIR}/examples/demo.yaml)

add_executable(meterbridge cli/main.cpp)
target_link_libraries(meterbridge PRIVATE bridge_cli)
