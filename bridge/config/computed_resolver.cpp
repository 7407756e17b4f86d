#include "bridge/config/computed_resolver.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/config/computed_sum.h"
#include "bridge/config/fitting.h"

namespace meterbridge::config {
namespace {

constexpr size_t max_chain_length = 16;

/// Names the cycle "a -> b -> a", if `path` is {x, a, b} and `repeated` is a.
std::string describe_cycle(const Strings& path, const std::string& repeated) {
    return fmt::format("{0} depends on itself ({1} -> {0}); break the cycle", repeated,
                       joined({std::ranges::find(path, repeated), path.end()}, " -> "));
}

/// Finds a device by its name in any letter case. Returns null after reporting an error at `where`.
using DeviceFinder = std::function<DevicePtr(const std::string& name, const yaml::Position& where)>;

/// Adds the points under `points` to a computed device.
class FormulaBuilder {
public:
    /// `hyphenated` has the names of all devices that contain a hyphen, in lower case, the longest first.
    FormulaBuilder(ComputedDevice& device, const Strings& hyphenated, DeviceFinder find_device,
                   yaml::Problems& problems)
        : device_(device),
          hyphenated_(hyphenated),
          find_device_(std::move(find_device)),
          problems_(problems),
          first_(device.points.size()) {}

    void build() {
        for (const auto& formula : device_.settings.points) {
            if (device_.find_point(formula.name)) {
                problems_.error(formula.where, fmt::format("sum already gives {}; choose another name", formula.name));
            }
            device_.add_point({{.name = formula.name, .title = formula.title, .unit = formula.unit, .primary = true}});
        }
        for (size_t index = first_; index < device_.points.size(); ++index) parse(index);
        for (const auto index : device_.all_groups.front().points) add_to_order(index);
    }

private:
    const FormulaSettings& settings_of(size_t index) const { return device_.settings.points[index - first_]; }

    /// The hyphen in `heat-pump.active_power` would be read as a minus, so it becomes a dot.
    std::string without_hyphens(std::string text) const {
        for (const auto& name : hyphenated_) {
            const auto lower = lower_case(text);
            for (auto at = lower.find(name + "."); at != std::string::npos; at = lower.find(name + ".", at + 1)) {
                const char before = at == 0 ? ' ' : lower[at - 1];
                if (std::isalnum(static_cast<unsigned char>(before)) != 0 || before == '_' || before == '.') continue;
                const auto first = text.begin() + static_cast<ptrdiff_t>(at);
                std::replace(first, first + std::ssize(name), '-', '.');
            }
        }
        return text;
    }

    void parse(size_t index) {
        const auto& settings = settings_of(index);
        const auto errors = problems_.error_count();
        const model::Scope scope{[&](const std::string& name) { return bind(name, settings.where); },
                                 [] { return Strings(); }};
        const auto formula = model::Expression::parse(without_hyphens(settings.formula), scope);
        if (problems_.error_count() != errors) return;
        if (!formula) return problems_.error(settings.where, "in this formula, " + formula.error().message);
        if (formula->points().empty()) {
            return problems_.error(settings.where,
                                   "this formula uses no device's value; write one as in grid.active_power");
        }
        auto& point = device_.points[index];
        point.formula = *formula;
        const auto is_flag = [&](size_t input) {
            const auto& used = device_.inputs[input];
            return device_.device_of(used).point(used.point).kind == model::Kind::boolean;
        };
        if (formula->is_condition(is_flag)) point.kind = model::Kind::boolean;
    }

    /// `name` is `DEVICE.POINT`, or one of this device's own points.
    model::Scope::Binding bind(const std::string& name, const yaml::Position& where) {
        const auto dot = name.rfind('.');
        const auto point_name = name.substr(dot + 1);
        auto device_name = name.substr(0, dot);
        std::ranges::replace(device_name, '.', '-');
        const bool is_own = dot == std::string::npos || device_name == lower_case(device_.name());
        const auto other = is_own ? nullptr : find_device_(device_name, where);
        if (!is_own && !other) return std::nullopt;
        const Device& source = other ? *other : device_;
        const auto index = source.find_point(point_name);
        if (index && source.point(*index).readable && source.is_updated_regularly(source.point(*index).group))
            return device_.add_input(other, *index);
        problems_.error(where, why_unusable(source, point_name, dot == std::string::npos));
        return std::nullopt;
    }

    static std::string why_unusable(const Device& source, const std::string& name, bool is_bare) {
        if (source.has_left_out(name))
            return fmt::format("only or except leaves {} out of {}; let it in", name, source.name());
        const auto index = source.find_point(name);
        if (!index && is_bare) {
            return fmt::format("{} has no point {}; write another device's value as in grid.active_power",
                               source.name(), in_quotes(name));
        }
        if (!index) {
            return fmt::format("{} has no point {}; {}", source.name(), in_quotes(name),
                               suggest(name, source.point_names()));
        }
        const auto& point = source.point(*index);
        if (!point.readable) return fmt::format("{} can only be written; use a point that is read", name);
        return fmt::format("{}.{} is not read; give its group {} a rate under poll", source.name(), name,
                           source.groups()[point.group].name);
    }

    void add_to_order(size_t index) {
        const auto& point = device_.points[index];
        if (point.group != 0 || std::ranges::count(device_.live_order, index) > 0) return;
        if (std::ranges::count(path_, point.name) > 0) {
            return problems_.error(settings_of(index).where, describe_cycle(path_, point.name));
        }
        path_.push_back(point.name);
        for (const auto input : point.formula.points()) {
            if (!device_.inputs[input].device) add_to_order(device_.inputs[input].point);
        }
        path_.pop_back();
        device_.live_order.push_back(index);
    }

    ComputedDevice& device_;
    const Strings& hyphenated_;
    DeviceFinder find_device_;
    yaml::Problems& problems_;
    size_t first_;  ///< the index of the first point that has a formula
    Strings path_;  ///< the points that `add_to_order` is working on, to detect a cycle
};

/// `live` is as fast as its fastest input. It is removed if it has no point, which only a sum of counters leaves.
void finish_live_group(ComputedDevice& device) {
    auto& live = device.all_groups.front();
    for (const auto& input : device.inputs) {
        const auto& owner = device.device_of(input);
        live.rate = faster_rate(live.rate, owner.rate(owner.point(input.point).group));
    }
    if (!live.points.empty()) return;
    device.all_groups.erase(device.all_groups.begin());
    for (auto& point : device.points) --point.group;
}

class Resolver {
public:
    Resolver(const std::vector<ComputedSettings>& settings, const std::map<std::string, DevicePtr>& meters,
             yaml::Problems& problems)
        : problems_(problems) {
        for (const auto& [name, meter] : meters) {
            resolved_[lower_case(name)] = meter;
            names_.push_back(name);
        }
        for (const auto& entry : settings) {
            settings_[lower_case(entry.name)] = &entry;
            names_.push_back(entry.name);
        }
        for (const auto& name : names_) {
            if (name.find('-') != std::string::npos) hyphenated_.push_back(lower_case(name));
        }
        std::ranges::sort(hyphenated_, std::greater(), &std::string::size);
    }

    DevicePtr find_device(const std::string& name, const yaml::Position& where) {
        const auto key = lower_case(name);
        if (const auto known = resolved_.find(key); known != resolved_.end()) return known->second;
        const auto settings = settings_.find(key);
        if (settings == settings_.end()) {
            problems_.error(where, fmt::format("there is no device {}; {}", in_quotes(name), suggest(name, names_)));
        } else if (const auto& own_name = settings->second->name; std::ranges::count(path_, own_name) > 0) {
            problems_.error(where, describe_cycle(path_, own_name));
        } else if (path_.size() >= max_chain_length) {
            problems_.error(where, "this ends a chain of over 16 computed devices; shorten it");
        } else {
            path_.push_back(own_name);
            const auto device = build(*settings->second);
            path_.pop_back();
            if (device) in_order_.push_back(device);
            return resolved_[key] = device;
        }
        return nullptr;
    }

    const std::vector<ComputedDevicePtr>& in_order() const { return in_order_; }

private:
    ComputedDevicePtr build(const ComputedSettings& settings) {
        auto device = std::make_shared<ComputedDevice>();
        device->settings = settings;
        device->all_groups.push_back({"live", model::OnConnecting(), {}});
        bool lacks_device = false;
        const auto use_device = [&](const std::string& name, const yaml::Position& where) {
            auto used = find_device(name, where);
            lacks_device |= !used;
            if (used && std::ranges::count(device->used_devices, used) == 0) device->used_devices.push_back(used);
            return used;
        };
        const auto errors = problems_.error_count();
        std::vector<DevicePtr> members;
        for (const auto& member : settings.sum) {
            const auto used = use_device(member.name, member.where);
            if (used && std::ranges::count(members, used) > 0)
                problems_.error(member.where, fmt::format("{} is in this sum twice; remove one", used->name()));
            members.push_back(used);
        }
        if (lacks_device) return nullptr;
        add_sum_points(*device, members, problems_);
        FormulaBuilder(*device, hyphenated_, use_device, problems_).build();
        for (auto& [index, title] : resolve_titles(settings.titles, *device, problems_))
            device->points[index].title = std::move(title);
        if (lacks_device || problems_.error_count() != errors) return nullptr;
        device->needed_devices = members.empty() ? device->used_devices : members;
        finish_live_group(*device);
        return device;
    }

    yaml::Problems& problems_;
    // The keys of both are in lower case.
    std::map<std::string, const ComputedSettings*> settings_;
    std::map<std::string, DevicePtr> resolved_;  ///< null for a computed device with errors
    Strings names_;
    Strings hyphenated_;
    Strings path_;  ///< the devices that are being built, to detect a cycle
    std::vector<ComputedDevicePtr> in_order_;
};

}  // namespace

std::vector<ComputedDevicePtr> resolve_computed(const std::vector<ComputedSettings>& settings,
                                                const std::map<std::string, DevicePtr>& meters,
                                                yaml::Problems& problems) {
    if (settings.empty()) return {};
    Resolver resolver(settings, meters, problems);
    for (const auto& entry : settings) {
        if (!problems.is_full()) resolver.find_device(entry.name, {});
    }
    return resolver.in_order();
}

}  // namespace meterbridge::config
