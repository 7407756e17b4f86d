#include "bridge/computed/member_energy.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/model/units.h"

namespace meterbridge::computed {
namespace {

/// Longer than the counter guard doubts a reading by default.
constexpr Duration missing_counter_time = 10min;

/// A meter may count one phase's import and another's export at the same time, so the phases are preferred.
std::vector<size_t> find_power_points(const config::BusDevice& meter) {
    using model::Role;
    const auto find_all = [&](std::initializer_list<Role> roles) {
        std::vector<size_t> points;
        for (const auto role : roles) {
            const auto index = meter.find_role(role);
            if (!index || !meter.point(*index).readable) return std::vector<size_t>();
            points.push_back(*index);
            const auto group = meter.point(*index).group;
            if (!meter.is_updated_regularly(group) || group != meter.point(points[0]).group)
                return std::vector<size_t>();
        }
        return points;
    };
    auto phases = find_all({Role::active_power_l1, Role::active_power_l2, Role::active_power_l3});
    return phases.empty() ? find_all({Role::active_power}) : phases;
}

/// The counter's continuous value and its details, in kWh. Empty if the value is unknown.
std::optional<std::pair<double, CounterDetails>> counter_in(const Reading& totals, size_t index) {
    const auto point = totals.device->continuous_counters()[index].continuous;
    const auto value = model::number_in(totals.value(point));
    if (!value) return std::nullopt;
    const double factor = model::unit_named(totals.device->point(point).unit).factor;
    const auto& details = totals.counter_details.at(index);
    return {{*value * factor, {details.offset * factor, details.step * factor}}};
}

}  // namespace

MemberEnergy::MemberEnergy(const config::ComputedDevice& device, Instant now)
    : device_name_(device.name()), readings_(now) {
    for (const auto& entry : device.energy_members) {
        auto& member = members_[entry.meter->name()] = {entry.meter, entry.factor, {}, find_power_points(*entry.meter)};
        if (entry.import_counter) member.counters.push_back({*entry.import_counter, 1});
        if (entry.export_counter) member.counters.push_back({*entry.export_counter, -1});
        readings_.add_source(*entry.meter, entry.meter->totals_group());
    }
}

std::vector<GroupKey> MemberEnergy::keys() const {
    auto keys = readings_.keys();
    for (const auto& [name, member] : members_) {
        if (const auto group = member.power_group()) keys.emplace_back(name, *group);
    }
    return keys;
}

void MemberEnergy::add(const ReadingPtr& reading) {
    const auto found = members_.find(reading->device->name());
    if (found == members_.end()) return;
    auto& member = found->second;
    if (reading->group == member.meter->totals_group()) {
        add_totals(member, *reading);
        readings_.add(reading);
    } else if (reading->group == member.power_group()) {
        add_power(member, *reading);
    }
}

void MemberEnergy::add_power(Member& member, const Reading& reading) {
    double imported = 0;
    double exported = 0;
    size_t known = 0;
    for (const auto point : member.power_points) {
        const auto value = model::number_in(reading.value(point));
        if (!value) continue;
        ++known;
        (*value > 0 ? imported : exported) +=
            std::abs(*value) * model::unit_named(member.meter->point(point).unit).factor;
    }
    const auto if_known = [&](double watts) { return known > 0 ? std::optional(watts) : std::nullopt; };
    member.watts = if_known(imported - exported);
    for (auto& counter : member.counters)
        counter.lag.add_power(if_known(counter.direction > 0 ? imported : exported), reading.taken_at);
}

void MemberEnergy::add_totals(Member& member, const Reading& reading) const {
    const bool has_any = std::ranges::any_of(
        member.counters, [&](const Counter& counter) { return counter_in(reading, counter.index).has_value(); });
    for (auto& counter : member.counters) {
        const auto found = counter_in(reading, counter.index);
        counter.lag.add_reading(found ? std::optional(found->first) : std::nullopt, found ? found->second.step : 0);
        counter.was_null |= !found;
        if (found || !has_any) {
            counter.null_alone_since.reset();
        } else if (!counter.null_alone_since) {
            counter.null_alone_since = reading.taken_at;
        } else if (*counter.null_alone_since < reading.taken_at - missing_counter_time) {
            counter.null_alone_since = Instant::max();  // it is logged once
            const auto& meter = *member.meter;
            log_warning(
                "{0}: its energy is null, because {1} gives no {2}. If that meter does not count it, add "
                "\"except: [{2}]\" to {1}.",
                device_name_, meter.name(), meter.point(meter.continuous_counters()[counter.index].reading).name);
        }
    }
}

void MemberEnergy::on_offline(const std::string& device) {
    readings_.forget(device);
    if (const auto found = members_.find(device); found != members_.end()) found->second.was_offline = true;
}

int MemberEnergy::direction_of_power() const {
    double net = 0;
    double gross = 0;
    for (const auto& [name, member] : members_) {
        if (!member.watts) return 0;
        net += member.factor * *member.watts;
        gross += std::abs(member.factor * *member.watts);
    }
    // A smaller difference can come from the meters' tolerances.
    if (std::abs(net) <= 0.05 * gross) return 0;
    return net > 0 ? 1 : -1;
}

std::shared_ptr<const NetEnergy> MemberEnergy::net_energy(Instant now) {
    // The members' powers are read one after another, so a change of load can show a direction that is not there.
    const int direction = direction_of_power();
    NetEnergy energy{.direction_of_power = std::exchange(last_direction_, direction) == direction ? direction : 0};
    std::string description;
    bool saw_all_jumps = true;
    std::vector<std::pair<Counter*, double>> offsets;
    for (auto& [name, member] : members_) {
        const auto* reading = readings_.current(*member.meter, member.meter->totals_group(), now);
        member.was_offline |= !reading;
        for (auto& counter : member.counters) {
            const auto found = reading ? counter_in(*reading, counter.index) : std::nullopt;
            if (!found) return nullptr;
            const auto& [value, details] = *found;
            const int factor = member.factor * counter.direction;
            const double lag = members_.size() == 1 ? counter.lag.max_lag_within_meter() : counter.lag.max_lag();
            energy.kilowatt_hours += factor * value;
            (factor > 0 ? energy.uncounted_rise : energy.uncounted_fall) += std::abs(factor) * lag;
            description += fmt::format("{} {} {:.6f};", name, factor, details.offset);
            // The guard has watched such a jump settle, so the continuous value has lost no more than one poll's
            // energy.
            if (counter.offset != details.offset) saw_all_jumps &= counter.was_null && !member.was_offline;
            offsets.emplace_back(&counter, details.offset);
        }
    }
    for (auto& [name, member] : members_) member.was_offline = false;
    for (const auto& [counter, offset] : offsets) {
        counter->offset = offset;
        counter->was_null = false;
    }
    energy.members = fmt::format("sum-{:x}", stable_hash(description));
    if (saw_all_jumps) energy.goes_on_from = last_members_;
    last_members_ = energy.members;
    return std::make_shared<const NetEnergy>(std::move(energy));
}

}  // namespace meterbridge::computed
