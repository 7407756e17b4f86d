#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "bridge/commissioning/recognise.h"
#include "bridge/commissioning/scan/scan_plan.h"
#include "bridge/modbus/client.h"

namespace meterbridge::commissioning {

/// A unit that replied during the scan.
struct Responder {
    uint8_t unit = 0;
    /// How long the unit took to reply.
    Duration delay{};
    std::vector<Candidate> candidates;
    /// The error that prevented recognising the unit. Empty if it was recognised, or if simply no model fits.
    std::string error;
    /// The settings at which it answers.
    modbus::PortSettings port_settings;
};

struct ScanResult {
    /// The settings at which the responders answer.
    modbus::PortSettings port_settings;
    std::vector<Responder> responders;
    /// Warnings and hints for the user.
    Strings notes;
    bool interrupted = false;
    std::optional<Error> failure;
};

struct ScanProgress {
    /// The current step, such as "9600 8N1, address 17".
    std::string activity;
    /// From 0 to 1.
    double fraction_done = 0;
    /// The time left if nothing ends the search early.
    Duration left{};
    /// The units found so far. Each is recognised as soon as it is found.
    std::vector<Responder> responders;
    /// The advice so far. Later reports only add to it.
    Strings notes;
};

/// Searches a bus for meters and recognises their models. It only reads. Once anything answers, no other baud rate or
/// format is tried, because all units on a bus share them.
///
/// Raising `stop` ends the search. The scan then lowers `stop` again, so that it can still recognise the units found so
/// far.
ScanResult scan_bus(const ScanRequest& request, model::Catalog& catalog, const modbus::ClientFactory& make_client,
                    const Flag& stop, const modbus::Trace& trace,
                    const std::function<void(const ScanProgress&)>& progress);

}  // namespace meterbridge::commissioning
