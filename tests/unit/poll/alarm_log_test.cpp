#include "bridge/poll/alarm_log.h"

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::alarm_log_test {

TEST_CASE("each new record of a ring is an event once, oldest first, and what was there at first is not") {
    const auto device = mapping_support::unlocked_device(mapping_support::built_in_register_map("pm40"));
    modbus::Words ring(70);
    std::optional<LogCursor> cursor;
    int recorded = 0;
    const auto record = [&] {
        const modbus::Words words{
            26, 1, 5, 8, static_cast<uint16_t>(recorded / 60), static_cast<uint16_t>(recorded % 60), 'I'};
        std::ranges::copy(words, ring.begin() + ptrdiff_t{7} * (recorded++ % 10));
    };
    const auto news = [&] {
        modbus::Registers registers;
        registers.put(modbus::Table::holding, 0x6100, ring);
        const auto update = poll::update_log(device, registers, cursor, {});
        if (update) cursor = update->cursor;
        return update ? update->events : std::vector<Event>();
    };
    record();
    CHECK(news().empty());
    while (recorded < 600) {
        const int first = recorded;
        for (int i = 0; i < 7; ++i) record();
        const auto events = news();
        REQUIRE(events.size() == 7);
        CHECK(events[0].type == "over_current");
        CHECK(model::to_text(events[0].fields[0].second) ==
              fmt::format("2026-01-05T08:{:02}:{:02}", first / 60, first % 60));
        CHECK(news().empty());
    }
    CHECK(cursor.value().size() < 100);
}

}  // namespace meterbridge::alarm_log_test
