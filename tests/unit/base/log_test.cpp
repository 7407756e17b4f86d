// The log, while nobody reads standard error.

#include "bridge/base/log.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <future>

#include "bridge/base/descriptor.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::log_test {
namespace {

std::string read_to_end(const Descriptor& from) {
    std::string text;
    std::array<char, 4096> buffer{};
    for (ssize_t size = 0; (size = read(from.get(), buffer.data(), buffer.size())) > 0;)
        text.append(buffer.data(), static_cast<size_t>(size));
    return text;
}

}  // namespace

TEST_CASE("a blocked log holds nobody up, and keeps its newest 1024 lines") {
    constexpr int line_count = 5000;
    std::array<int, 2> ends{};
    REQUIRE(pipe2(ends.data(), O_CLOEXEC) == 0);
    const Descriptor read_end(ends[0]);
    const Descriptor standard_error(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0));
    dup2(Descriptor(ends[1]).get(), STDERR_FILENO);
    fcntl(STDERR_FILENO, F_SETPIPE_SZ, 4096);

    log_in_background();
    for (int line = 1; line <= line_count; ++line) log_error("line {}.", line);
    auto reading = std::async(std::launch::async, [&] { return read_to_end(read_end); });
    finish_log();
    dup2(standard_error.get(), STDERR_FILENO);

    const auto text = reading.get();
    CHECK(std::ranges::count(text, '\n') < line_count);
    size_t place = 0;
    for (int line = line_count - 1023; line <= line_count; ++line)
        place = text.find(fmt::format("line {}.", line), place);
    CHECK(place != std::string::npos);
}

}  // namespace meterbridge::log_test
