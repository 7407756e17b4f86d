find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PahoMqttCpp REQUIRED)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(tl-expected REQUIRED)
find_package(utf8cpp REQUIRED)
if(NOT TARGET utf8cpp::utf8cpp) # before version 4, as in Debian 12, the target has no namespace
  add_library(utf8cpp::utf8cpp ALIAS utf8cpp)
endif()
find_package(ZLIB REQUIRED)
find_library(CCTZ_LIBRARY cctz REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-cpp)

# ARMv6, which 32-bit Raspberry Pi OS compiles for, has no instructions for 64-bit atomic variables.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #include <atomic>
  std::atomic<long long> count;
  int main() { return ++count == 0; }
]] METERBRIDGE_HAS_ATOMIC_INSTRUCTIONS)
if(NOT METERBRIDGE_HAS_ATOMIC_INSTRUCTIONS)
  string(APPEND CMAKE_CXX_STANDARD_LIBRARIES " -latomic")
endif()

# Chart.js is compiled into the program, which serves it with the status page.
find_file(METERBRIDGE_CHART_JS NAMES chart.umd.min.js chart.umd.js chart.min.js
          PATHS /usr/share/javascript/chart.js /usr/share/nodejs/chart.js/dist /usr/lib/node_modules/chart.js/dist
          NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH DOC "The browser (UMD) build of Chart.js 3 or 4, for the status page")
if(NOT METERBRIDGE_CHART_JS)
  message(FATAL_ERROR "Chart.js is missing; install libjs-chart.js, or pass -DMETERBRIDGE_CHART_JS=/path/chart.umd.js")
endif()
