#include "bridge/poll/alarm_log.h"

#include "tests/unit/support/mapping_support.h"

namespace meterbridge::alarm_log_test {

TEST_CASE("each new alarm record gives one event, oldest first, and records found by the first poll give none") {
    const auto device = mapping_support::unlocked_device(mapping_support::built_in_register_map("pm40"));
    // The PM40's log is a ring buffer of 10 records with 7 registers each: year, month, day, hour, minute, second and
    // cause.
    modbus::Words ring(70);
    std::optional<LogCursor> cursor;
    int recorded = 0;
    const auto add_record = [&] {
        const modbus::Words words{
            26, 1, 5, 8, static_cast<uint16_t>(recorded / 60), static_cast<uint16_t>(recorded % 60), 'I'};
        std::ranges::copy(words, ring.begin() + ptrdiff_t{7} * (recorded % 10));
        ++recorded;
    };
    const auto poll_new_events = [&] {
        modbus::Registers registers;
        registers.put(modbus::Table::holding, 0x6100, ring);
        const auto update = poll::update_log(device, registers, cursor, {});
        if (update) cursor = update->cursor;
        return update ? update->events : std::vector<Event>();
    };
    add_record();
    CHECK(poll_new_events().empty());
    while (recorded < 600) {
        const int first = recorded;
        for (int i = 0; i < 7; ++i) add_record();
        const auto events = poll_new_events();
        REQUIRE(events.size() == 7);
        CHECK(events[0].type == "over_current");
        CHECK(model::to_text(events[0].fields[0].second) ==
              fmt::format("2026-01-05T08:{:02}:{:02}", first / 60, first % 60));
        CHECK(poll_new_events().empty());
    }
    CHECK(cursor.value().size() < 100);
}

}  // namespace meterbridge::alarm_log_test
