#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"
#include "bridge/modbus/pdu.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::modbus {

struct RequestTimeouts {
    /// For the meter to begin its reply. The wire time of both frames is added.
    Duration timeout = 500ms;
    /// The request is sent by then or never.
    Instant send_deadline = Instant::max();
};

/// A master's end of a bus. One thread uses it, one exchange at a time.
class ModbusClient {
public:
    virtual ~ModbusClient() = default;

    /// Why it cannot be opened, if so.
    virtual std::optional<Error> open() = 0;
    virtual void close() = 0;
    virtual bool is_open() const = 0;
    /// Why it last closed by itself.
    virtual std::string failure() const = 0;

    /// Waits until the line has been silent for long enough, discarding what arrives. `transact` does so too; calling
    /// this first lets the caller choose its request at the last moment.
    virtual void wait_for_silence() = 0;
    /// Sends nothing until `time`, for a meter that needs more rest than the silence.
    virtual void rest_until(Instant time) = 0;
    virtual Reply transact(const Request& request, const RequestTimeouts& timeouts) = 0;

    /// When the last byte passed.
    virtual Instant quiet_since() const = 0;
    /// Bytes that belonged to no awaited reply.
    virtual uint64_t noise_bytes() const = 0;
};

/// Gets a line of text for each frame.
using Trace = std::function<void(const std::string&)>;

/// Gets every byte that arrives, awaited or not.
using Tap = std::function<void(std::span<const uint8_t>)>;

/// A closed line. Raising `stop`, which must outlive it, ends any wait.
std::unique_ptr<ModbusClient> make_client(const PortSettings& port_settings, Duration silence,
                                          const Flag* stop = nullptr, Trace trace = {}, Tap tap = {});

}  // namespace meterbridge::modbus
