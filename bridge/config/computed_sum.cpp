#include "bridge/config/computed_sum.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/model/parse/register_map_reader.h"
#include "bridge/model/totals.h"
#include "bridge/model/units.h"

namespace meterbridge::config {
namespace {

/// The point with this name, if it gets values regularly and measures this quantity.
std::optional<size_t> find_usable(const Device& device, const std::string& name, model::Quantity quantity) {
    const auto index = device.find_point(name);
    if (!index) return std::nullopt;
    const auto& point = device.point(*index);
    const auto* meter = device.as_bus_device();
    const auto adjustment = meter ? meter->point(*index).adjustment : nullptr;
    const bool is_usable = point.readable && point.kind == model::Kind::number &&
                           model::unit_named(point.unit).quantity == quantity &&
                           device.is_updated_regularly(point.group) && (!adjustment || adjustment->why_unknown.empty());
    return is_usable ? index : std::nullopt;
}

/// Whether `only` or `except` has taken away a counter that the sum needs. The other direction alone would give a wrong
/// net energy. Naming the counter in `except` is different: that is how a user says that the meter does not count it.
bool has_lost_counter(const BusDevice& meter, const std::string& name) {
    const auto& except = meter.settings.fit.except;
    return meter.has_left_out(name) && std::ranges::find(except, name, &model::NamePattern::text) == except.end();
}

class SumBuilder {
public:
    SumBuilder(ComputedDevice& device, const std::vector<DevicePtr>& members) : device_(device), members_(members) {}

    /// Adds the total and, if every member has three phases, each phase. A single-phase meter calls its phase L1
    /// whichever it is on. Returns the first member that lacks the total.
    std::optional<size_t> add_powers(const std::string& name, const std::string& unit) {
        const auto quantity = model::unit_named(unit).quantity;
        std::vector<std::vector<size_t>> totals;
        std::array<std::vector<std::vector<size_t>>, 3> phases;
        for (size_t member = 0; member < members_.size(); ++member) {
            const auto of_phases = phase_points(*members_[member], name, quantity);
            const auto total = find_usable(*members_[member], name, quantity);
            if (!total && of_phases.empty()) return member;
            totals.push_back(total ? std::vector{*total} : of_phases);
            for (size_t phase = 0; phase < of_phases.size(); ++phase) phases.at(phase).push_back({of_phases[phase]});
        }
        add_power(name, unit, totals);
        for (size_t phase = 0; phase < phases.size() && phases[0].size() == members_.size(); ++phase)
            add_power(fmt::format("{}_l{}", name, phase + 1), unit, phases.at(phase));
        return std::nullopt;
    }

    /// Returns the first member that counts no energy.
    std::optional<size_t> add_energy() {
        std::map<std::string, ComputedDevice::EnergyMember> by_name;
        for (size_t member = 0; member < members_.size(); ++member) {
            const auto meters = energy_members_of(members_[member]);
            if (meters.empty()) return member;
            for (auto meter : meters) {
                const int factor = meter.factor * device_.settings.sum[member].sign;
                meter.factor = 0;
                auto& known = by_name.try_emplace(meter.meter->name(), meter).first->second;
                known.factor = std::clamp(known.factor + factor, -max_factor, max_factor);
            }
        }
        model::Rate rate = model::OnConnecting();
        for (const auto& [name, member] : by_name) {
            if (member.factor == 0) continue;
            device_.energy_members.push_back(member);
            rate = faster_rate(rate, member.meter->rate(member.meter->totals_group()));
        }
        if (!device_.energy_members.empty()) add_counters(rate);
        return std::nullopt;
    }

private:
    /// Keeps sums of sums of the same meter from overflowing.
    static constexpr int max_factor = 1'000'000;

    /// The points of L1, L2 and L3. Empty unless the device has all three.
    static std::vector<size_t> phase_points(const Device& device, const std::string& name, model::Quantity quantity) {
        std::vector<size_t> points;
        for (int phase = 1; phase <= 3; ++phase) {
            const auto index = find_usable(device, fmt::format("{}_l{}", name, phase), quantity);
            if (!index) return {};
            points.push_back(*index);
        }
        return points;
    }

    /// `sources` has the points to add for each member.
    void add_power(const std::string& name, const std::string& unit, const std::vector<std::vector<size_t>>& sources) {
        ComputedDevice::Point point{{.name = name, .title = model::default_title(name), .unit = unit}};
        for (size_t member = 0; member < members_.size(); ++member) {
            for (const auto index : sources[member]) {
                const double conversion = model::unit_named(members_[member]->point(index).unit).factor;
                point.terms.push_back(
                    {device_.add_input(members_[member], index), device_.settings.sum[member].sign * conversion});
            }
        }
        device_.add_point(std::move(point));
    }

    static std::optional<size_t> find_counter(const BusDevice& meter, const std::string& name) {
        const auto index = find_usable(meter, name, model::Quantity::active_energy);
        const auto counters = meter.continuous_counters();
        const auto found = std::ranges::find(counters, index.value_or(SIZE_MAX), &model::CounterPoints::reading);
        return found == counters.end() ? std::nullopt : std::optional(static_cast<size_t>(found - counters.begin()));
    }

    static std::vector<ComputedDevice::EnergyMember> energy_members_of(const DevicePtr& device) {
        if (const auto computed = std::dynamic_pointer_cast<const ComputedDevice>(device))
            return computed->energy_members;
        const auto meter = std::dynamic_pointer_cast<const BusDevice>(device);
        ComputedDevice::EnergyMember member{meter, 1, find_counter(*meter, "active_energy_import"),
                                            find_counter(*meter, "active_energy_export")};
        // On a meter that tells the directions apart, `active_energy` is import plus export.
        const auto& own = *meter->unfitted_map;
        if (!own.find_point("active_energy_import") && !own.find_point("active_energy_export") &&
            meter->settings.fit.reverse.numbers.empty())
            member.import_counter = find_counter(*meter, "active_energy");
        if (!member.import_counter && !member.export_counter) return {};
        if (has_lost_counter(*meter, "active_energy_import") || has_lost_counter(*meter, "active_energy_export"))
            return {};
        return {member};
    }

    void add_counters(const model::Rate& rate) {
        const auto energy = device_.all_groups.size();
        device_.all_groups.push_back({"energy", rate, {}});
        device_.all_groups.push_back({"totals", rate, {}});
        for (const std::string name : {"active_energy_import", "active_energy_export"}) {
            const auto title = model::default_title(name);
            const auto add = [&](const std::string& suffix, model::Counter counter) {
                const bool is_total = !suffix.empty();
                return device_.add_point({{.name = is_total ? fmt::format("{}_{}", name, suffix) : name,
                                           .title = is_total ? model::title_of_total(title, suffix) : title,
                                           .unit = "kWh",
                                           .group = is_total ? energy + 1 : energy,
                                           .counter = counter}});
            };
            device_.counters.push_back({add("", model::Counter::rising), add("continuous", model::Counter::rising),
                                        add("today", model::Counter::no)});
        }
    }

    ComputedDevice& device_;
    const std::vector<DevicePtr>& members_;
};

}  // namespace

void add_sum_points(ComputedDevice& device, const std::vector<DevicePtr>& members, yaml::Problems& problems) {
    if (members.empty()) return;
    SumBuilder builder(device, members);
    const auto lacks_power = builder.add_powers("active_power", "W");
    builder.add_powers("reactive_power", "var");
    const auto lacks_energy = builder.add_energy();
    const auto report = [&](size_t member, std::string_view missing, std::string_view point) {
        const auto message = fmt::format(
            "{0} has no {1}, because {2} has no {3}; if the model of {2} has that point, see that poll, only, except "
            "and reverse leave it in",
            device.name(), missing, members[member]->name(), point);
        const auto& where = device.settings.sum[member].where;
        if (lacks_power && lacks_energy) return problems.error(where, message);
        problems.warning(where, message);
    };
    if (lacks_power) report(*lacks_power, "power to add up", "active_power");
    if (lacks_energy) {
        const auto& member = *members[*lacks_energy];
        const bool lacks_only_export =
            member.has_left_out("active_energy_export") && member.find_point("active_energy_import");
        return report(*lacks_energy, "energy to add up",
                      lacks_only_export ? "active_energy_export" : "active_energy_import");
    }
    for (size_t member = 0; member < members.size(); ++member) {
        for (const std::string direction : {"import", "export"}) {
            if (!members[member]->has_left_out("active_energy_" + direction)) continue;
            problems.warning(
                device.settings.sum[member].where,
                fmt::format("{0} takes the {2} of {1} to be 0, because except leaves out active_energy_{2}; let "
                            "it in, unless that meter does not count it",
                            device.name(), members[member]->name(), direction));
        }
    }
}

}  // namespace meterbridge::config
