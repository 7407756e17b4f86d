#include "bridge/commissioning/scan/scan.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstring>

#include "bridge/commissioning/scan/address_scan.h"

namespace meterbridge::commissioning {
namespace {

class Scanner {
public:
    Scanner(const ScanRequest& request, model::Catalog& catalog, const Flag& stop, const modbus::Trace& trace,
            const std::function<void(const ScanProgress&)>& progress)
        : request_(request), catalog_(catalog), stop_(stop), trace_(trace), progress_(progress) {
        std::vector<model::RegisterMapPtr> models;
        yaml::Problems ignored;  // the caller has reported faulty mappings
        for (const auto& name : catalog.names()) {
            auto register_map = catalog.register_map(name, {}, ignored);
            if (!register_map) continue;
            longest_pause_ = std::max(longest_pause_, register_map->model.limits.pause);
            models.push_back(std::move(register_map));
        }
        pings_ = plan_pings(models, request.thorough);
        stages_ = plan_stages(request, models);
    }

    ScanResult run() {
        search();
        if (!address_scan_) return result_;
        if (address_scan_->answers_any_address())
            result_.notes.emplace_back("This device answers at any address, so only the first is listed.");
        for (const auto& [unit, delay] : address_scan_->found()) result_.responders.push_back(examine(unit, delay));
        for (const auto unit : address_scan_->unsteady())
            result_.responders.push_back(
                {unit, {}, {}, "it replied late once, and not when asked again; try a longer --timeout"});
        return result_;
    }

private:
    Duration time_for(const Stage& stage, int from) const {
        return (stage.last - from + 1) * AddressScan::time_an_address(stage.port_settings, request_, pings_.size()) +
               AddressScan::late_reply_window;
    }

    size_t found() const {
        return address_scan_ ? address_scan_->found().size() + address_scan_->unsteady().size() : 0;
    }

    void show(size_t stage, int unit) const {
        const auto& port_settings = stages_[stage].port_settings;
        auto left = time_for(stages_[stage], unit);
        for (const auto& later : std::span(stages_).subspan(stage + 1)) {
            if (found() == 0 || later.port_settings == port_settings) left += time_for(later, later.first);
        }
        const auto spent = steady_now() - start_;
        const auto setting =
            port_settings.port.protocol == modbus::Protocol::serial
                ? fmt::format("{} {}, ", port_settings.baud, modbus::serial_format_text(port_settings.serial_format))
                : "";
        progress_(
            {fmt::format("{}address {}", setting, unit), to_seconds(spent) / to_seconds(spent + left), left, found()});
    }

    /// Takes note of a first interruption, and lets the scan wind up.
    bool is_interrupted() {
        if (!result_.interrupted && stop_.raised()) {
            result_.interrupted = true;
            stop_.lower();
        }
        return result_.interrupted;
    }

    std::optional<Error> scan_stage(size_t index) {
        const auto& stage = stages_[index];
        for (int unit = stage.first; unit <= stage.last && !address_scan_->answers_any_address(); ++unit) {
            show(index, unit);
            auto error = address_scan_->ask(static_cast<uint8_t>(unit));
            if (is_interrupted()) break;
            if (error) return error;
        }
        return address_scan_->ask_late_units();
    }

    void search() {
        bool garbled = false;
        for (size_t index = 0; index < stages_.size() && !is_interrupted(); ++index) {
            const auto& port_settings = stages_[index].port_settings;
            if (found() > 0 && port_settings != result_.port_settings) continue;
            if (found() == 0) {
                address_scan_.reset();  // it holds the port
                address_scan_ = std::make_unique<AddressScan>(port_settings, request_, pings_, stop_, trace_);
                result_.port_settings = port_settings;
            }
            const auto error = scan_stage(index);
            garbled |= address_scan_->heard_garble();
            if (!error) continue;
            // An adapter that works may still lack a rare baud or format.
            if (index == 0 || found() > 0 || modbus::make_client(stages_[0].port_settings, 0s)->open()) {
                result_.failure = error;
                break;
            }
            result_.notes.push_back(fmt::format("Skipped {} {}: {}", port_settings.baud,
                                                modbus::serial_format_text(port_settings.serial_format),
                                                error->message));
        }
        is_interrupted();
        if (garbled) {
            result_.notes.emplace_back(
                "Garbled bytes arrived, so a meter may have been missed. The usual causes: two meters on one address, "
                "A "
                "and B swapped, another master, no termination, or a slow meter (try --timeout 500ms).");
        }
    }

    Responder examine(uint8_t unit, Duration delay) {
        const auto all = address_scan_->found().size();
        const auto done = result_.responders.size();
        progress_({fmt::format("recognising address {}", unit), static_cast<double>(done) / static_cast<double>(all),
                   static_cast<int>(all - done) * 1s, all});
        const auto timeout = std::max({request_.timeout, Duration(250ms), 3 * delay});
        DeviceReader reader(address_scan_->line(), unit, {timeout, 0s, 2, longest_pause_}, clock_);
        RegisterCache cache(reader, {result_.port_settings.character_time(), result_.port_settings.silence() + delay});
        auto candidates = recognise(cache, catalog_);
        if (const auto& failure = cache.failure()) return {unit, delay, {}, failure->message};
        return {unit, delay, std::move(candidates), {}};
    }

    const ScanRequest& request_;
    model::Catalog& catalog_;
    const Flag& stop_;
    const modbus::Trace& trace_;
    const std::function<void(const ScanProgress&)>& progress_;
    Clock clock_;
    Instant start_ = steady_now();
    Duration longest_pause_{};
    std::vector<modbus::RegisterRange> pings_;
    std::vector<Stage> stages_;
    std::unique_ptr<AddressScan> address_scan_;
    ScanResult result_;
};

/// Quoted, and safe from the expansion of variables.
std::string yaml_text(const std::string& text) {
    const auto is_plain = [](unsigned char letter) {
        return std::isalnum(letter) != 0 || std::strchr("/._-:+", letter);
    };
    if (std::ranges::all_of(text, is_plain) && !text.ends_with(':')) return text;
    auto quoted = model::json_string(text);
    for (auto at = quoted.find("${"); at != std::string::npos; at = quoted.find("${", at + 3)) quoted.insert(at, "$");
    return quoted;
}

std::string device_entry(const Responder& responder, const model::RegisterMap& register_map) {
    auto name = fmt::format("meter-{}", responder.unit);
    auto options = changed_options(register_map);
    for (const auto& option : register_map.model.options) {
        if (!option.separates || responder.candidates.front().devices.size() == 1) continue;
        name += fmt::format("-{}", lower_case(model::to_text(register_map.options.at(option.name))));
    }
    std::ranges::replace_if(
        name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '-');
    auto entry = fmt::format("      - name: {}\n        model: {}  # {}\n        address: {}\n", name,
                             yaml_text(register_map.model.name), describe_responder(responder), responder.unit);
    if (!options.empty()) entry += fmt::format("        options: {{{}}}\n", joined(options));
    if (responder.candidates.front().certainty == Certainty::possible)
        entry += "        allow: []  # read-only until you are sure of the model\n";
    if (const auto timeout = std::chrono::ceil<std::chrono::seconds>(2 * responder.delay);
        2 * responder.delay > config::DeviceSettings().timeout) {
        entry += fmt::format("        timeout: {}  # it took {} ms to reply\n", format_duration(std::min(timeout, 30s)),
                             responder.delay / 1ms);
    }
    return entry;
}

}  // namespace

ScanResult scan_bus(const ScanRequest& request, model::Catalog& catalog, const Flag& stop, const modbus::Trace& trace,
                    const std::function<void(const ScanProgress&)>& progress) {
    return Scanner(request, catalog, stop, trace, progress).run();
}

std::string describe_responder(const Responder& responder) {
    if (!responder.trouble.empty()) return "not recognised: " + responder.trouble;
    if (responder.candidates.empty()) return "unknown: it answers, but like none of the models";
    const auto& best = responder.candidates.front();
    Strings others;
    for (const auto& other : std::span(responder.candidates).subspan(1)) others.push_back(other.model().name);
    const auto& title = best.model().title;
    if (!others.empty()) {
        return fmt::format("{}: {} fits best, but it may be {}; check the nameplate",
                           best.certainty == Certainty::possible ? "doubtful" : "ambiguous", title,
                           joined(others, " or "));
    }
    if (best.certainty == Certainty::sure) return fmt::format("sure: {}, by its identity registers", title);
    if (best.certainty == Certainty::likely) return fmt::format("likely: {}, by its values", title);
    return fmt::format("doubtful: {} fits in part; check the nameplate", title);
}

std::string suggest_configuration(const ScanResult& result, const std::vector<std::filesystem::path>& mapping_folders) {
    std::string devices;
    std::string unknown;
    for (const auto& responder : result.responders) {
        if (responder.candidates.empty()) {
            unknown +=
                fmt::format("      # address {}: {}\n", responder.unit, printable(describe_responder(responder)));
            continue;
        }
        for (const auto& register_map : responder.candidates.front().devices)
            devices += device_entry(responder, *register_map);
    }
    if (devices.empty()) return {};
    std::string text = "mqtt:\n  url: mqtt://localhost:1883\n";
    if (!mapping_folders.empty()) text += "mappings:\n";
    for (const auto& folder : mapping_folders) text += fmt::format("  - {}\n", yaml_text(absolute(folder).string()));
    const auto& port_settings = result.port_settings;
    text += fmt::format(
        "buses:\n  - name: bus\n    port: {}\n    baud: {}{}\n    format: {}\n", yaml_text(port_settings.port.text),
        port_settings.baud,
        port_settings.port.protocol == modbus::Protocol::serial ? "" : "  # of the gateway's serial side; not detected",
        modbus::serial_format_text(port_settings.serial_format));
    if (port_settings.rs485) text += "    rs485: true\n";
    return text + "    devices:\n" + devices + unknown;
}

}  // namespace meterbridge::commissioning
