#include "bridge/serve/rtu_request_finder.h"

#include <rapidcheck.h>

#include <vector>
#include "tests/unit/support/catch.h"

namespace meterbridge::serve {
namespace {

using modbus::Bytes;
using modbus::with_crc;

Bytes concatenated(std::initializer_list<Bytes> parts) {
    Bytes all;
    for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
    return all;
}

/// A line at 9600 8N1, on which the server has the addresses 1 and 254.
class ServedLine {
public:
    explicit ServedLine(modbus::Echo echo = modbus::Echo::automatic) : finder({.echo = echo}) {
        finder.set_units(RtuRequestFinder::UnitSet().set(1).set(254));
    }

    /// Delivers `bytes`, lets `pause` pass, and returns the requests that were to be answered in that time.
    std::vector<Bytes> hear(const Bytes& bytes, Duration pause = 10ms) {
        finder.add(bytes, now, now);
        const auto end = now + pause;
        std::vector<Bytes> requests;
        while (finder.due_at() <= end) {
            now = finder.due_at();
            if (const auto request = finder.take_request(now)) requests.push_back(*request);
        }
        now = end;
        return requests;
    }

    Instant now = Instant() + 1h;
    RtuRequestFinder finder;
    const Bytes read{1, 4, 0, 0x34, 0, 2};
    const Bytes write{1, 6, 0xA0, 0, 0, 7};
    const std::vector<Bytes> one_read = std::vector<Bytes>(1, read);
    const std::vector<Bytes> one_write = std::vector<Bytes>(1, write);
};

TEST_CASE("an RTU server answers after a silence of 3.5 characters") {
    ServedLine line;
    // The example of Eastron's SDM630 manual.
    line.finder.add(Bytes{0x01, 0x04, 0x00, 0x00, 0x00, 0x02, 0x71, 0xCB}, line.now, line.now);
    CHECK_FALSE(line.finder.take_request(line.now + 3640us));  // 35 bits at 9600 baud take 3646 us
    CHECK(line.finder.take_request(line.now + 3650us) == Bytes{1, 4, 0, 0, 0, 2});
    CHECK(line.finder.due_at() == Instant::max());
}

TEST_CASE("an RTU server answers each of its units, and no other unit or broadcast") {
    ServedLine line;
    CHECK(line.hear(with_crc({254, 3, 0x50, 0, 0, 1})).size() == 1);
    CHECK(line.hear(with_crc({0, 6, 0, 0, 0, 1})).empty());
    CHECK(line.hear(with_crc({2, 4, 0, 0, 0, 2})).empty());
    CHECK(line.finder.heard().other_requests == 1);
    CHECK(line.finder.heard().other_unit == 2);
    CHECK(line.hear(with_crc(line.read)) == line.one_read);
}

TEST_CASE("an RTU server finds a request that an adapter has split anywhere") {
    for (const auto& body : {Bytes{1, 4, 0, 0, 0, 2}, Bytes{1, 16, 0, 2, 0, 2, 4, 0x42, 0x70, 0, 0},
                             Bytes{1, 43, 14, 1, 0}, Bytes{1, 17}}) {
        const auto frame = with_crc(body);
        for (auto cut = frame.begin() + 1; cut != frame.end(); ++cut) {
            ServedLine line;
            CHECK(line.hear({frame.begin(), cut}, 16ms).empty());
            CHECK(line.hear({cut, frame.end()}) == std::vector<Bytes>(1, body));
        }
    }
}

TEST_CASE("an RTU server does not answer a request that something has followed") {
    ServedLine line;
    const auto first = with_crc({1, 4, 0, 0, 0, 2});
    CHECK(line.hear(concatenated({first, with_crc(line.read)})) == line.one_read);
    CHECK(line.hear(concatenated({first, with_crc({2, 4, 0, 0, 0, 2})}), 1s).empty());
    CHECK(line.hear(concatenated({first, {1, 4, 0, 0x34}}), 1s).empty());
    CHECK(line.finder.heard().late_requests == 3);
}

TEST_CASE("an RTU server overlooks the stray bytes of a line that nobody drives") {
    ServedLine line;
    CHECK(line.hear(concatenated({{0xFF}, with_crc(line.read), {0}})) == line.one_read);
    CHECK(line.hear(with_crc(line.read)) == line.one_read);
}

TEST_CASE("an RTU server does not answer late after a freeze") {
    ServedLine line;
    SECTION("before the request was read") {
        line.finder.add(with_crc(line.read), line.now - 1s, line.now);
        CHECK_FALSE(line.finder.take_request(line.now + 4ms));
    }
    SECTION("after it was read") {
        line.finder.add(with_crc(line.read), line.now, line.now);
        CHECK_FALSE(line.finder.take_request(line.now + 1s));
    }
    CHECK(line.finder.heard().late_requests == 1);
    line.now += 2s;
    CHECK(line.hear(with_crc(line.read)) == line.one_read);
}

TEST_CASE("an RTU server does not take another unit's data for a request") {
    ServedLine line;
    const auto reply = with_crc(concatenated({{2, 3, 8}, with_crc(line.read)}));
    SECTION("when the reply is split right after those bytes") {
        CHECK(line.hear(with_crc({2, 3, 0, 0, 0, 4})).empty());
        CHECK(line.hear({reply.begin(), reply.end() - 2}, 16ms).empty());
        CHECK(line.hear({reply.end() - 2, reply.end()}, 1s).empty());
    }
    SECTION("when the request for it was not heard") { CHECK(line.hear(reply, 1s).empty()); }
    SECTION("in a write") {
        const auto write = with_crc(concatenated({{2, 16, 0, 0, 0, 4, 8}, with_crc(line.read)}));
        CHECK(line.hear({write.begin(), write.end() - 2}, 16ms).empty());
        CHECK(line.hear({write.end() - 2, write.end()}, 1s).empty());
    }
    CHECK(line.finder.heard().noise_bytes == 0);
}

TEST_CASE("an RTU server answers a request that follows another unit's broken reply") {
    ServedLine line;
    line.hear(with_crc({2, 3, 0, 0, 0, 100}));
    line.hear({2, 3, 200, 1, 2, 3});
    CHECK(line.hear(with_crc(line.read), 100ms) == line.one_read);
}

TEST_CASE("an RTU server skips an echo whose first eight bytes are a valid request") {
    // If a frame's CRC ends in 0, the frame is also valid without that byte.
    Bytes reply{1, 4, 4, 0x43, 0x66, 0, 0};
    while (with_crc(reply).back() != 0) ++reply.back();
    const auto echo = with_crc(reply);
    ServedLine line;
    line.finder.record_reply(reply, line.now);
    CHECK(line.hear({echo.begin(), echo.end() - 1}, 16ms).empty());
    CHECK(line.hear({0}, 1s).empty());
}

TEST_CASE("an RTU server tells the echo of a single write from the same write again") {
    const Bytes read_reply{1, 4, 4, 0, 0, 0, 1};
    const auto hear_copy_after = [](ServedLine& line, Duration delay) {
        REQUIRE(line.hear(with_crc(line.write)) == line.one_write);
        line.finder.record_reply(line.write, line.now);
        line.now += delay;
        return line.hear(with_crc(line.write));
    };
    SECTION("by the time, while nothing is known") {
        ServedLine early;
        CHECK(hear_copy_after(early, 10ms).empty());
        CHECK(early.hear(with_crc(early.write)) == early.one_write);
        ServedLine late;
        CHECK(hear_copy_after(late, 500ms) == late.one_write);
    }
    SECTION("by the echo of an earlier read") {
        ServedLine line;
        line.finder.record_reply(read_reply, line.now);
        line.hear(with_crc(read_reply));
        CHECK(hear_copy_after(line, 500ms).empty());
    }
    SECTION("by an earlier read without an echo") {
        ServedLine line;
        line.finder.record_reply(read_reply, line.now);
        CHECK(hear_copy_after(line, 10ms) == line.one_write);
    }
    SECTION("but not by a damaged echo") {
        ServedLine line;
        line.finder.record_reply(read_reply, line.now);
        line.hear({1, 4, 4, 0, 0x10, 0, 1, 0x55, 0x55}, 1s);
        CHECK(hear_copy_after(line, 10ms).empty());
    }
    SECTION("by the setting") {
        ServedLine on(modbus::Echo::on);
        CHECK(hear_copy_after(on, 500ms).empty());
        ServedLine off(modbus::Echo::off);
        CHECK(hear_copy_after(off, 10ms) == off.one_write);
    }
}

TEST_CASE("an RTU server answers the first request after any noise") {
    CHECK(rc::check([](const Bytes& noise) {
        ServedLine line;
        line.hear(noise, 100ms);
        RC_ASSERT(line.hear(with_crc(line.read)) == line.one_read);
    }));
}

}  // namespace
}  // namespace meterbridge::serve
