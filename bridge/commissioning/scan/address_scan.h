#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "bridge/commissioning/scan/bus_sniffer.h"
#include "bridge/commissioning/scan/scan_plan.h"
#include "bridge/modbus/client.h"

namespace meterbridge::commissioning {

/// Finds the units that answer on one port, at one baud rate and format. To be fast, `ask` waits only briefly at each
/// address. Afterwards, `ask_late_units` retries with a longer timeout wherever a late or garbled reply was seen.
class AddressScan {
public:
    /// A reply is sure to be noticed if it is at most this late.
    static constexpr Duration late_reply_window = 1s;

    AddressScan(const modbus::PortSettings& port_settings, const ScanRequest& request,
                std::vector<modbus::RegisterRange> pings, const modbus::ClientFactory& make_client, const Flag& stop,
                modbus::Trace trace);
    AddressScan(const AddressScan&) = delete;

    /// An estimate of the time spent on an address that does not answer.
    static Duration time_per_address(const modbus::PortSettings& port_settings, const ScanRequest& request,
                                     size_t pings);

    /// Pings one address, and opens the port first if necessary. Returns an error if the port cannot be used.
    std::optional<Error> ask(uint8_t unit);
    /// Waits for outstanding replies, then retries the addresses that may have replied late. Returns an error if the
    /// port cannot be used.
    std::optional<Error> ask_late_units();

    /// The units that answered, with the time that each took to reply.
    const std::map<uint8_t, Duration>& found() const { return found_; }
    /// The units that replied late once, but did not answer when asked again.
    const std::set<uint8_t>& intermittent() const { return intermittent_; }
    bool saw_garbled_bytes() const { return saw_garbled_bytes_; }
    /// Whether the device ignores the unit address, as a meter with its own network port often does.
    bool answers_any_address() const { return answers_any_address_; }
    modbus::ModbusClient& client() { return *client_; }

private:
    Expected<modbus::Reply> transact(const modbus::Request& request, Duration timeout);
    /// Sends the reads in `pings_` until one does not time out, and adds the unit to `found_` if it replies.
    Expected<modbus::Reply> ping(uint8_t unit, Duration timeout);
    /// Whether something replies at `reserved_unit`, an address above 247 that no Modbus unit should have.
    bool answers_reserved_address(uint8_t reserved_unit, Duration timeout);
    /// Notes which addresses to retry, from the late replies and garbled bytes that the sniffer has seen.
    void process_sniffed();

    modbus::PortSettings port_settings_;
    Duration timeout_;
    /// True while the port may be a Modbus TCP gateway that reports a silent unit with an exception. The scan then
    /// waits for that exception at each address. The first plain timeout shows that the gateway does not send one.
    bool awaits_gateway_;
    std::vector<modbus::RegisterRange> pings_;
    const Flag& stop_;
    BusSniffer sniffer_;
    std::unique_ptr<modbus::ModbusClient> client_;
    /// The addresses that timed out, and when each was asked.
    std::map<uint8_t, Instant> unanswered_;
    /// The addresses that replied after their timeout, and the longest that the reply can have taken.
    std::map<uint8_t, Duration> late_;
    /// The addresses that were asked shortly before garbled bytes arrived.
    std::set<uint8_t> garbled_;
    std::map<uint8_t, Duration> found_;
    std::set<uint8_t> intermittent_;
    bool saw_garbled_bytes_ = false;
    bool answers_any_address_ = false;
};

}  // namespace meterbridge::commissioning
