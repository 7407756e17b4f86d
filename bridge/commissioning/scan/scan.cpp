#include "bridge/commissioning/scan/scan.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <span>

#include "bridge/commissioning/scan/address_scan.h"

namespace meterbridge::commissioning {
namespace {

/// One run of `scan_bus`: `search` goes through the stages to find units, then `examine` recognises each of them.
class Scanner {
public:
    Scanner(const ScanRequest& request, model::Catalog& catalog, const modbus::ClientFactory& make_client,
            const Flag& stop, const modbus::Trace& trace, const std::function<void(const ScanProgress&)>& progress)
        : request_(request),
          catalog_(catalog),
          make_client_(make_client),
          stop_(stop),
          trace_(trace),
          progress_(progress) {
        std::vector<model::RegisterMapPtr> models;
        yaml::Problems ignored;  // the caller has already reported invalid model files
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
        for (const auto unit : address_scan_->intermittent())
            result_.responders.push_back({unit,
                                          {},
                                          {},
                                          "it replied late once, and not when asked again; try a longer --timeout",
                                          result_.port_settings});
        return result_;
    }

private:
    Duration estimate_time(const Stage& stage, int from) const {
        return (stage.last - from + 1) * AddressScan::time_per_address(stage.port_settings, request_, pings_.size()) +
               AddressScan::late_reply_window;
    }

    size_t found_count() const {
        return address_scan_ ? address_scan_->found().size() + address_scan_->intermittent().size() : 0;
    }

    void report_progress(size_t stage, int unit) const {
        const auto& port_settings = stages_[stage].port_settings;
        auto left = estimate_time(stages_[stage], unit);
        for (const auto& later : std::span(stages_).subspan(stage + 1)) {
            if (found_count() == 0 || later.port_settings == port_settings) left += estimate_time(later, later.first);
        }
        const auto spent = steady_now() - start_;
        const auto setting =
            port_settings.port.protocol == modbus::Protocol::serial
                ? fmt::format("{} {}, ", port_settings.baud, modbus::serial_format_text(port_settings.serial_format))
                : "";
        progress_({fmt::format("{}address {}", setting, unit), to_seconds(spent) / to_seconds(spent + left), left,
                   result_.responders, result_.notes});
    }

    /// Records that the user has interrupted the search. The first interruption lowers `stop_` again, because a raised
    /// flag would also block the reads that recognise the units found so far.
    void note_interruption() {
        if (result_.interrupted || !stop_.raised()) return;
        result_.interrupted = true;
        stop_.lower();
    }

    std::optional<Error> scan_stage(size_t index) {
        const auto& stage = stages_[index];
        for (int unit = stage.first; unit <= stage.last && !address_scan_->answers_any_address(); ++unit) {
            report_progress(index, unit);
            auto error = address_scan_->ask(static_cast<uint8_t>(unit));
            note_interruption();
            if (result_.interrupted) break;
            if (error) return error;
        }
        return address_scan_->ask_late_units();
    }

    /// Whether the port can be opened with the first stage's settings.
    bool port_still_opens() const {
        const auto error = make_client_(stages_[0].port_settings, 0s, &stop_, {}, {})->open();
        return !error;
    }

    void search() {
        bool garbled = false;
        for (size_t index = 0; index < stages_.size(); ++index) {
            note_interruption();
            if (result_.interrupted) break;
            const auto& port_settings = stages_[index].port_settings;
            if (found_count() > 0 && port_settings != result_.port_settings) continue;
            if (found_count() == 0) {
                address_scan_.reset();  // closes the port, so that the new scan can open it
                address_scan_ =
                    std::make_unique<AddressScan>(port_settings, request_, pings_, make_client_, stop_, trace_);
                result_.port_settings = port_settings;
            }
            const auto error = scan_stage(index);
            garbled |= address_scan_->saw_garbled_bytes();
            if (!error) continue;
            // A working adapter may still reject a rare baud rate or format. Then only this stage is skipped.
            if (index == 0 || found_count() > 0 || !port_still_opens()) {
                result_.failure = error;
                break;
            }
            result_.notes.push_back(fmt::format("Skipped {} {}: {}", port_settings.baud,
                                                modbus::serial_format_text(port_settings.serial_format),
                                                error->message));
        }
        note_interruption();
        if (garbled) {
            result_.notes.emplace_back(
                "Garbled bytes arrived, so a meter may have been missed. The usual causes: two meters on one address, "
                "A and B swapped, another master, no termination, or a slow meter (try --timeout 500ms).");
        }
    }

    Responder examine(uint8_t unit, Duration delay) {
        const auto all = address_scan_->found().size();
        const auto done = result_.responders.size();
        progress_({fmt::format("recognising address {}", unit), static_cast<double>(done) / static_cast<double>(all),
                   static_cast<int>(all - done) * 1s, result_.responders, result_.notes});
        const auto timeout = std::max({request_.timeout, Duration(250ms), 3 * delay});
        DeviceReader reader(address_scan_->client(), unit, {timeout, 0s, 2, longest_pause_}, clock_);
        RegisterCache cache(reader, {result_.port_settings.character_time(), result_.port_settings.silence() + delay});
        auto candidates = recognise(cache, catalog_);
        if (const auto& failure = cache.failure()) return {unit, delay, {}, failure->message, result_.port_settings};
        return {unit, delay, std::move(candidates), {}, result_.port_settings};
    }

    const ScanRequest& request_;
    model::Catalog& catalog_;
    const modbus::ClientFactory& make_client_;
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

}  // namespace

ScanResult scan_bus(const ScanRequest& request, model::Catalog& catalog, const modbus::ClientFactory& make_client,
                    const Flag& stop, const modbus::Trace& trace,
                    const std::function<void(const ScanProgress&)>& progress) {
    return Scanner(request, catalog, make_client, stop, trace, progress).run();
}

}  // namespace meterbridge::commissioning
