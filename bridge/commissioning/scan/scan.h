#pragma once

#include <filesystem>
#include <functional>

#include "bridge/commissioning/recognise.h"
#include "bridge/commissioning/scan/scan_plan.h"

namespace meterbridge::commissioning {

struct Responder {
    uint8_t unit = 0;
    Duration delay{};
    std::vector<Candidate> candidates;
    std::string trouble;  ///< why it could not be recognised, if that is not for want of a model
};

struct ScanResult {
    modbus::PortSettings port_settings;  ///< at which the responders answer
    std::vector<Responder> responders;
    Strings notes;
    bool interrupted = false;
    std::optional<Error> failure;
};

struct ScanProgress {
    std::string doing;
    double share = 0;
    Duration left{};  ///< if nothing cuts the search short
    size_t found = 0;
};

/// Only reads. It ends with the first baud and format at which anything answers, as a bus has only one.
/// Raising `stop` ends the search; it is then lowered, so that what was found can be recognised.
ScanResult scan_bus(const ScanRequest& request, model::Catalog& catalog, const Flag& stop, const modbus::Trace& trace,
                    const std::function<void(const ScanProgress&)>& progress);

/// What it is and how sure that is, in one line.
std::string describe_responder(const Responder& responder);

/// A configuration for the responders that were recognised; empty if there is none.
std::string suggest_configuration(const ScanResult& result, const std::vector<std::filesystem::path>& mapping_folders);

}  // namespace meterbridge::commissioning
