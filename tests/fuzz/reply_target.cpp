#include <algorithm>
#include <array>

#include "bridge/modbus/framing.h"
#include "tests/fuzz/targets.h"

namespace meterbridge {

/// Four bytes choose the request. The rest is what the line delivers, with a CRC added if the fourth says so, as the
/// fuzzer would hardly find one.
void fuzz_reply(std::string_view input) {
    if (input.size() < 4) return;
    const modbus::Bytes choice(input.begin(), input.begin() + 4);
    constexpr std::array<uint8_t, 8> functions{1, 2, 3, 4, 5, 6, 15, 16};
    modbus::Request request{choice[0], functions.at(choice[1] % 8), choice[1] / 8, 1 + choice[2] % 123};
    if (request.function == 5 || request.function == 6) request.count = 1;
    if (request.is_write()) request.words.assign(static_cast<size_t>(request.count), 1);
    modbus::Bytes received(input.begin() + 4, input.end());
    if (choice[3] >= 128) received = modbus::with_crc(received);

    const auto match = modbus::find_rtu_reply(request, received, static_cast<modbus::Echo>(choice[3] % 3));
    fuzz_require(match.noise <= received.size(), "no more is noise than was received");
    if (match.reply && match.reply->status == modbus::ReplyStatus::ok &&
        (request.function == 3 || request.function == 4)) {
        modbus::Bytes frame{request.unit, request.function, static_cast<uint8_t>(2 * request.count)};
        for (const auto word : match.reply->words) {
            frame.push_back(static_cast<uint8_t>(word >> 8));
            frame.push_back(static_cast<uint8_t>(word));
        }
        frame = modbus::with_crc(frame);
        fuzz_require(std::search(received.begin(), received.end(), frame.begin(), frame.end()) != received.end(),
                     "a reading was on the wire, whole");
    }
    const auto over_tcp = modbus::take_tcp_reply(request, choice[3], received).value_or(modbus::Match()).reply;
    fuzz_require(!over_tcp || over_tcp->status != modbus::ReplyStatus::ok || request.is_write() ||
                     std::ssize(over_tcp->words) == request.count,
                 "a reading has the size that was asked for");
}

}  // namespace meterbridge
