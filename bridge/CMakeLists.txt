# One library a folder. What each links is what the architecture lets it use.
function(add_folder name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(bridge_${name} STATIC ${sources})
  target_link_libraries(bridge_${name} PUBLIC ${ARGN})
endfunction()

add_folder(base fmt::fmt spdlog::spdlog Threads::Threads)
target_include_directories(bridge_base PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(bridge_base PUBLIC METERBRIDGE_VERSION="${PROJECT_VERSION}")

add_folder(config bridge_base PkgConfig::yaml)

add_folder(mapping bridge_config nlohmann_json::nlohmann_json ${CCTZ_LIBRARY})
file(GLOB mappings CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/mappings/*.yaml)
embed_files(bridge_mapping embedded_mappings ${mappings})

add_folder(modbus bridge_base PkgConfig::modbus)
add_folder(poll bridge_mapping bridge_modbus)
add_folder(diagnose bridge_poll)
add_folder(store bridge_base SQLite::SQLite3)
add_folder(mqtt bridge_mapping bridge_store PahoMqttCpp::paho-mqttpp3 OpenSSL::SSL)
add_folder(homeassistant bridge_mapping)
add_folder(sim bridge_mapping bridge_modbus)

add_folder(web bridge_mapping PkgConfig::microhttpd)
file(GLOB page CONFIGURE_DEPENDS web/page/*.html web/page/*.css web/page/*.js web/page/*.svg)
configure_file(${METERBRIDGE_CHART_JS} chart.js COPYONLY)
embed_files(bridge_web embedded_page ${page} ${CMAKE_CURRENT_BINARY_DIR}/chart.js)

add_folder(app bridge_diagnose bridge_mqtt bridge_homeassistant bridge_sim bridge_web CLI11::CLI11)
embed_files(bridge_app embedded_demo ${PROJECT_SOURCE_DIR}/examples/demo.yaml)

add_executable(meterbridge app/main.cpp)
target_link_libraries(meterbridge PRIVATE bridge_app)
