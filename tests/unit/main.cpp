#define CATCH_CONFIG_RUNNER
#include "bridge/base/log.h"
#include "tests/unit/support/catch.h"

// NOLINTNEXTLINE(bugprone-exception-escape): ending the run is what such a failure should do
int main(int argc, char** argv) {
    meterbridge::set_log_level(meterbridge::LogLevel::error);
    return Catch::Session().run(argc, argv);
}
