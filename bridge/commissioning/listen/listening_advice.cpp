#include "bridge/commissioning/listen/listening_advice.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

bool listens_to_gateway(const ScanRequest& request) {
    return request.port_settings.port.protocol != modbus::Protocol::serial;
}

std::string listen_longer(const ScanRequest& request) {
    if (!request.on_command_line) return "listen for longer";
    return fmt::format("listen for longer, such as with --for {}",
                       format_duration(std::chrono::ceil<std::chrono::minutes>(4 * request.listen_time)));
}

std::string listening_wiring(const ScanRequest& request) {
    return fmt::format(
        "the {} is connected to the same two wires A and B as the meter, and that the other master is on (a solar "
        "inverter may sleep at night){}",
        listens_to_gateway(request) ? "gateway" : "adapter",
        listens_to_gateway(request) ? ", and that the gateway is in transparent mode" : "");
}

std::string only_noise_advice(const ScanRequest& request, bool interrupted) {
    std::string settings;
    if (listens_to_gateway(request)) {
        settings = "Set the gateway to the bus's baud rate and format, which cannot be searched from here. ";
    } else if (request.running_bus && !request.pauses_polling()) {
        settings = fmt::format("The bus may not use {}: scan {}. ", modbus::line_settings_text(request.port_settings),
                               request.on_command_line ? "with --all-settings" : "at all settings");
    } else if (request.baud_known || request.format_known) {
        settings = fmt::format("Leave out {} to try all. ",
                               request.on_command_line ? "--baud and --format" : "the baud rate and format");
    } else if (interrupted) {
        settings = "Not all baud rates were tried. ";
    }
    return fmt::format(
        "Bytes arrive, but no valid Modbus frame. {}{} the wires A and B at the {}. If that does not help, the bus may "
        "use another protocol, such as DL/T 645, or an unusual baud rate.",
        settings, settings.empty() ? "No baud rate fits, so swap" : "If the settings are right, swap",
        listens_to_gateway(request) ? "gateway" : "adapter");
}

/// Why no exchanges were heard. Empty if some were.
std::string missing_traffic_advice(const ScanRequest& request, const Traffic& traffic, bool interrupted) {
    switch (traffic.heard) {
        case Heard::nothing:
            return fmt::format(
                "Nothing was heard. Check that {}. If it asks only seldom, {}. If no other device polls this bus, scan "
                "{}.",
                listening_wiring(request), listen_longer(request),
                request.on_command_line ? "without --listen" : "in the usual way");
        case Heard::noise: return only_noise_advice(request, interrupted);
        case Heard::requests:
            return "The other master's requests arrive, but no replies. If that master reports a meter fault, check "
                   "the meter's power, address and baud rate. If it works, the replies do not reach this port: connect "
                   "to the wires between the master and the meter, on the meter's side of any repeater.";
        case Heard::replies:
            return "Replies arrive, but no requests, and a reply alone does not say which registers it holds. Connect "
                   "to the wires between the master and the meter, on the master's side of any repeater. A gateway "
                   "that the master itself uses does not pass its requests on, so use a separate one.";
        case Heard::unpaired:
            return fmt::format(
                "Valid frames arrive, but no reply was sure to belong to a read. The scan needs a few seconds of "
                "undisturbed traffic with the standard functions, so {}.",
                listen_longer(request));
        case Heard::exchanges: break;
    }
    return {};
}

std::string settings_advice(const ScanRequest& request, const Traffic& traffic) {
    if (!traffic.found_at) return {};
    if (request.format_known) return "Valid frames arrive at " + modbus::line_settings_text(*traffic.found_at) + ".";
    if (traffic.is_format_known) {
        const char parity = traffic.found_at->serial_format.parity;
        return fmt::format(
            "The bus runs at {} baud with {} parity. Its stop bits cannot be told, and do not matter here.",
            traffic.found_at->baud,
            parity == 'E'   ? "even"
            : parity == 'O' ? "odd"
                            : "no");
    }
    return fmt::format(
        "The bus runs at {} baud. Its parity could not be told through this port, but {} receives it, which is all "
        "that listening needs.",
        traffic.found_at->baud, modbus::serial_format_text(traffic.found_at->serial_format));
}

std::string silent_units_advice(const Traffic& traffic) {
    Strings units;
    for (const auto requests : traffic.by_unit()) {
        if (requests.front().unit != 0 && std::ranges::none_of(requests, &RequestTally::has_any_reply))
            units.push_back(std::to_string(requests.front().unit));
    }
    if (units.empty()) return {};
    return fmt::format(
        "Nothing answers the other master at {} {}. That is harmless if it only looks for a further meter there.",
        units.size() == 1 ? "address" : "addresses", listed(units));
}

std::string damaged_frames_advice(const Traffic& traffic) {
    // An adapter may add a byte to each frame, when a driver on the bus switches off.
    const auto& counts = traffic.counts;
    if (counts.noise_bytes <= counts.frames() + 256 || counts.noise_bytes < counts.bytes / 20) return {};
    return fmt::format(
        "{}% of the bytes were in no valid frame, so some readings will be missed. Keep the wires to the bus short, "
        "connect the ground, and add no termination resistor in the middle of the bus.",
        100 * counts.noise_bytes / counts.bytes);
}

std::string assumptions_advice(const Responder& responder) {
    Strings settings;
    for (const auto& assumed : responder.candidates.front().assumed) {
        for (const auto& [name, value] : assumed) {
            const auto setting = fmt::format("{} {}", name, model::to_text(value));
            if (std::ranges::count(settings, setting) == 0) settings.push_back(setting);
        }
    }
    if (settings.empty()) return {};
    return fmt::format(
        "The values of address {} depend on settings of the meter that the other master did not read. The scan "
        "assumes {}. Compare that with the meter's display, because a wrong setting gives wrong values.",
        responder.unit, listed(settings));
}

std::string unknown_unit_advice(const ScanRequest& request, const Traffic& traffic, const Responder& responder) {
    const auto has_sent_values = [&](const RequestTally& tally) {
        return tally.unit == responder.unit && tally.answered + tally.dropped > 0;
    };
    if (std::ranges::none_of(traffic.requests, has_sent_values)) {
        return fmt::format(
            "Address {} refuses all of the other master's requests, so there are no values to hear. Check which type "
            "of meter that master is set to.",
            responder.unit);
    }
    return fmt::format(
        "No model fits what was heard from address {}. If its values are 0, try again under load. Otherwise take "
        "the model from the nameplate; if it is not built in, docs/adding-a-meter.md says how to map it{}.",
        responder.unit, request.on_command_line ? ", and --trace shows its registers" : "");
}

}  // namespace

std::string silence_so_far_advice(const ScanRequest& request) {
    return fmt::format("Nothing has been heard yet. The scan goes on; meanwhile check that {}.",
                       listening_wiring(request));
}

Strings listening_advice(const ScanRequest& request, const ScanResult& result) {
    if (!result.traffic) return {};
    const auto& traffic = *result.traffic;
    Strings notes{settings_advice(request, traffic), missing_traffic_advice(request, traffic, result.interrupted)};
    if (traffic.heard == Heard::exchanges) {
        notes.push_back(silent_units_advice(traffic));
        notes.push_back(damaged_frames_advice(traffic));
    }
    for (const auto& responder : result.responders) {
        notes.push_back(responder.candidates.empty() ? unknown_unit_advice(request, traffic, responder)
                                                     : assumptions_advice(responder));
    }
    if (!result.responders.empty()) {
        notes.push_back(
            fmt::format("Only what the other master reads can be published. It may read more at long intervals, so if "
                        "a value is missing, {}.",
                        listen_longer(request)));
    }
    std::erase(notes, "");
    return notes;
}

}  // namespace meterbridge::commissioning
