#include "bridge/commissioning/doctor/cures.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

namespace meterbridge::commissioning {
namespace {

Setting list_setting(const std::string& key, Strings items) {
    return items.empty() ? Setting{{key}} : Setting{{key}, std::move(items)};
}

/// Takes the phases that `target` does not measure out of `reverse`.
void remove_missing_phases(model::ReversedPhases& reverse, const model::RegisterMap& target, Settings& changes) {
    if (reverse.numbers.size() == 3) return;  // the whole meter, however many phases it has
    const auto is_missing = [&](int phase) { return !target.find_point(fmt::format("current_l{}", phase)); };
    if (std::erase_if(reverse.numbers, is_missing) == 0) return;
    Strings phases;
    for (const int phase : reverse.numbers) phases.push_back(fmt::format("l{}", phase));
    changes.push_back(list_setting("reverse", std::move(phases)));
}

/// Builds up a device's settings piece by piece, and records the removal of each piece that makes them invalid.
class SettingsMover {
public:
    /// `wanted` has the new model, options and `reverse`, and everything else as it was.
    SettingsMover(const config::DeviceSettings& wanted, model::Catalog& catalog, Settings& changes)
        : wanted_(wanted), kept_(wanted), catalog_(catalog), changes_(changes) {}

    void remove_what_is_invalid() {
        if (is_valid()) return;
        kept_.poll.clear();
        kept_.titles.clear();
        kept_.fit = {wanted_.fit.reverse, wanted_.fit.multiply};
        kept_.clock_sync.reset();
        keep_entries("poll", wanted_.poll, kept_.poll);
        keep_patterns("only", wanted_.fit.only, kept_.fit.only);
        keep_patterns("except", wanted_.fit.except, kept_.fit.except);
        keep_entries("titles", wanted_.titles, kept_.titles);
        kept_.clock_sync = wanted_.clock_sync;
        if (kept_.clock_sync && !is_valid()) changes_.push_back({{"clock_sync"}});
    }

private:
    bool is_valid() const { return try_settings(kept_, catalog_) != nullptr; }

    template <class Entry>
    void keep_entries(const std::string& key, const std::vector<Entry>& wanted, std::vector<Entry>& kept) {
        Settings removals;
        for (const auto& entry : wanted) {
            kept.push_back(entry);
            if (is_valid()) continue;
            kept.pop_back();
            removals.push_back({{key, entry.name}});
        }
        if (kept.empty() && !wanted.empty()) removals = {{{key}}};
        changes_.insert(changes_.end(), removals.begin(), removals.end());
    }

    void keep_patterns(const std::string& key, const std::vector<model::NamePattern>& wanted,
                       std::vector<model::NamePattern>& kept) {
        kept = wanted;
        if (is_valid()) return;
        kept.clear();
        Strings names;
        for (const auto& pattern : wanted) {
            kept.push_back(pattern);
            if (is_valid()) {
                names.push_back(pattern.text);
            } else {
                kept.pop_back();
            }
        }
        changes_.push_back(list_setting(key, std::move(names)));
    }

    const config::DeviceSettings& wanted_;
    config::DeviceSettings kept_;
    model::Catalog& catalog_;
    Settings& changes_;
};

}  // namespace

config::BusDevicePtr try_settings(const config::DeviceSettings& settings, model::Catalog& catalog) {
    yaml::Problems problems;
    return config::make_device({settings}, {}, catalog, problems);
}

Settings settings_to_become(const config::BusDevice& device, const model::RegisterMap& target,
                            model::Catalog& catalog) {
    const bool is_new_model = target.model.name != device.unfitted_map->model.name;
    Settings changes;
    if (is_new_model) changes.push_back({{"model"}, target.model.name});
    auto wanted = device.settings;
    wanted.model = target.model.name;
    wanted.options.clear();
    for (const auto& option : target.model.options) {
        const auto& value = target.options.at(option.name);
        if (value != option.default_value) wanted.options.push_back({option.name, model::to_text(value), {}});
        if (value != (is_new_model ? option.default_value : device.unfitted_map->options.at(option.name)))
            changes.push_back({{"options", option.name}, model::to_text(value)});
    }
    if (is_new_model && !device.settings.options.empty() && wanted.options.empty()) {
        changes.push_back({{"options"}});
    } else if (is_new_model) {
        for (const auto& old : device.settings.options) {
            const auto is_replaced = [&](const auto& choice) { return choice.name == old.name; };
            if (std::ranges::none_of(wanted.options, is_replaced)) changes.push_back({{"options", old.name}});
        }
    }
    remove_missing_phases(wanted.fit.reverse, target, changes);
    SettingsMover(wanted, catalog, changes).remove_what_is_invalid();
    return changes;
}

void warn_of_lost_counter(Findings& findings, const config::BusDevice& device, model::Catalog& catalog) {
    for (auto& finding : findings) {
        if (finding.settings.size() != 1 || finding.settings.front().path != Strings{"reverse"}) continue;
        const auto& value = finding.settings.front().value;
        auto cured = device.settings;
        cured.fit.reverse.numbers = std::holds_alternative<bool>(value) ? std::set{1, 2, 3} : std::set<int>();
        if (const auto* phases = std::get_if<Strings>(&value)) {
            for (const auto& phase : *phases) cured.fit.reverse.numbers.insert(phase.back() - '0');
        }
        const auto after = try_settings(cured, catalog);
        const auto counter = after ? after->register_map->find_point("active_energy_import") : std::nullopt;
        const auto adjustment = counter ? after->register_map->points[*counter].adjustment : nullptr;
        if (!adjustment || adjustment->why_unknown.empty()) continue;
        finding.advice +=
            " With this meter, that corrects the power but not the energy: the bridge then publishes no imported "
            "energy at all. To count energy, change the wiring.";
    }
}

std::string meaning_of(const model::Option& option, const model::RegisterMap& register_map) {
    const auto value = model::to_text(register_map.options.at(option.name));
    const auto meaning = option.meanings.find(value);
    if (meaning != option.meanings.end() && !meaning->second.empty()) return meaning->second;
    return fmt::format("needs the choice {} for its option {}", in_quotes(value), in_quotes(option.name));
}

std::string meaning_of_changes(const model::RegisterMap& register_map, const model::RegisterMap* from) {
    Strings meanings;
    for (const auto& option : register_map.model.options) {
        if (register_map.options.at(option.name) != (from ? from->options.at(option.name) : option.default_value))
            meanings.push_back(meaning_of(option, register_map));
    }
    return joined(meanings, ", and that ");
}

}  // namespace meterbridge::commissioning
