#pragma once

#include <map>
#include <memory>

#include "bridge/commissioning/scan/bus_sniffer.h"
#include "bridge/commissioning/scan/scan_plan.h"
#include "bridge/modbus/client.h"

namespace meterbridge::commissioning {

/// Finds the units that answer on one line, at one baud and format. It waits only briefly at each address, and
/// afterwards asks again, with patience, wherever it has overheard a late or garbled reply.
class AddressScan {
public:
    /// How late a reply may be, and still be sure to be noticed.
    static constexpr Duration late_reply_window = 1s;

    AddressScan(const modbus::PortSettings& port_settings, const ScanRequest& request,
                std::vector<modbus::RegisterRange> pings, const Flag& stop, modbus::Trace trace);
    AddressScan(const AddressScan&) = delete;

    /// What a silent address costs.
    static Duration time_an_address(const modbus::PortSettings& port_settings, const ScanRequest& request,
                                    size_t pings);

    /// Opens the line if need be. Both give an error if the port cannot be used.
    std::optional<Error> ask(uint8_t unit);
    std::optional<Error> ask_late_units();

    /// By unit, how long it took to reply.
    const std::map<uint8_t, Duration>& found() const { return found_; }
    /// Units that were heard but did not answer when asked again.
    const std::set<uint8_t>& unsteady() const { return unsteady_; }
    bool heard_garble() const { return heard_garble_; }
    /// A meter with a network port of its own often ignores the address.
    bool answers_any_address() const { return answers_any_address_; }
    modbus::ModbusClient& line() { return *line_; }

private:
    Expected<modbus::Reply> ping(uint8_t unit, Duration timeout);
    void process_sniffed();

    modbus::PortSettings port_settings_;
    Duration timeout_;
    bool awaits_gateway_;  ///< while it may be one that reports a silent unit by itself
    std::vector<modbus::RegisterRange> pings_;
    const Flag& stop_;
    BusSniffer sniffer_;
    std::unique_ptr<modbus::ModbusClient> line_;
    std::map<uint8_t, Instant> unanswered_;  ///< and when they were asked
    std::map<uint8_t, Duration> late_;       ///< and by how much, at most
    std::set<uint8_t> garbled_;
    std::map<uint8_t, Duration> found_;
    std::set<uint8_t> unsteady_;
    bool heard_garble_ = false;
    bool answers_any_address_ = false;
};

}  // namespace meterbridge::commissioning
