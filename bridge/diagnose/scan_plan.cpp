#include "bridge/diagnose/scan_plan.h"

#include <algorithm>

#include "bridge/poll/planner.h"

namespace meterbridge {
namespace {

/// Most buses have a meter at one of the first few addresses, and trying those takes a fraction of the time.
constexpr int low_addresses = 8;
constexpr double worth_of_high_addresses = 0.02;

/// How likely a meter is to have this setting: far more so if it leaves the factory with it.
template <class Setting>
double likelihood(const std::vector<Setting>& listed, const Setting& setting, const Setting& usual) {
    if ((listed.empty() ? usual : listed.front()) == setting) return 1;
    return listed.empty() || std::ranges::count(listed, setting) > 0 ? 0.05 : 0.001;
}

}  // namespace

std::vector<Stage> plan_stages(const ScanRequest& request, const std::vector<ProfilePtr>& models) {
    // A gateway keeps its own settings.
    const bool serial = request.wiring.port.transport == Transport::serial;
    std::set<int> bauds{request.wiring.baud};
    std::vector<Framing> framings{request.wiring.framing};
    if (serial && !request.baud_known) {
        bauds = {1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200};
        for (const auto& profile : models) bauds.insert(profile->model.bauds.begin(), profile->model.bauds.end());
    }
    if (serial && !request.framing_known) framings = {{'N', 1}, {'E', 1}, {'N', 2}, {'O', 1}};
    if (bauds.size() * framings.size() == 1) return {{request.wiring, request.first, request.last}};

    std::multimap<double, Stage, std::greater<>> by_worth;
    const int last_low = std::min(request.last, request.first + low_addresses - 1);
    for (const int baud : bauds) {
        for (const auto framing : framings) {
            auto wiring = request.wiring;
            wiring.baud = baud;
            wiring.framing = framing;
            double worth = 0;
            for (const auto& profile : models)
                worth += likelihood(profile->model.bauds, baud, Wiring().baud) *
                         likelihood(profile->model.framings, framing, {});
            by_worth.emplace(worth, Stage{wiring, request.first, last_low});
            if (last_low < request.last)
                by_worth.emplace(worth * worth_of_high_addresses, Stage{wiring, last_low + 1, request.last});
        }
    }
    std::vector<Stage> stages;
    for (const auto& [worth, stage] : by_worth) stages.push_back(stage);
    return stages;
}

std::vector<Extent> plan_greetings(const std::vector<ProfilePtr>& models, bool thorough) {
    // Two registers, as some meters refuse half of a float.
    std::vector<Extent> greetings{{Table::holding, 0, 2}};
    for (const auto& profile : models) {
        const auto is_readable = [&](const Extent& read) {
            return std::ranges::any_of(profile->readable, [&](const Extent& range) { return range.contains(read); });
        };
        if (!thorough || std::ranges::any_of(greetings, is_readable)) continue;
        if (const auto probes = plan_probes(*profile); !probes.empty()) greetings.push_back(probes.front());
    }
    return greetings;
}

}  // namespace meterbridge
