#include "bridge/model/catalog.h"

#include <fmt/core.h>

#include "bridge/base/embedded.h"

namespace meterbridge::model {

Catalog::Catalog(const std::vector<std::filesystem::path>& folders) {
    for (const auto& file : embedded_mappings())
        entries_[std::filesystem::path(file.name).stem()].built_in = file.content;
    for (const auto& folder : folders) {
        std::error_code ignored;
        for (const auto& file : std::filesystem::directory_iterator(folder, ignored)) {
            const auto extension = lower_case(file.path().extension().string());
            const auto name = lower_case(printable(file.path().stem().string()));
            if ((extension == ".yaml" || extension == ".yml" || extension == ".json") && !name.starts_with('.')) {
                entries_[name].file = file.path();
            }
        }
    }
}

Strings Catalog::names() const {
    Strings all;
    for (const auto& [name, entry] : entries_) all.push_back(name);
    return all;
}

ModelFile* Catalog::find(const std::string& name, yaml::Problems& problems, const yaml::Position& where) {
    const auto found = entries_.find(lower_case(name));
    if (found == entries_.end()) {
        problems.error(where, fmt::format("unknown model {}; {}", in_quotes(name), suggest(name, names())));
        return nullptr;
    }
    auto& [known_name, entry] = *found;
    if (!entry.model && entry.errors.error_count() == 0) {
        const auto file = entry.file.empty() ? fmt::format("mappings/{}.yaml", known_name) : entry.file.string();
        const auto bytes = entry.file.empty() ? std::string(entry.built_in) : yaml::read_small_file(entry.file);
        if (bytes) {
            entry.model = ModelFile::parse(known_name, *bytes, file, entry.errors);
        } else {
            entry.errors.error({},
                               fmt::format("cannot read {}: {}; check its permissions", file, bytes.error().message));
        }
    }
    problems.add_all(entry.errors);
    return entry.model ? &*entry.model : nullptr;
}

RegisterMapPtr Catalog::register_map(const std::string& name, const OptionChoices& choices, yaml::Problems& problems,
                                     const yaml::Position& where) {
    auto* model = find(name, problems, where);
    return model ? model->register_map(choices, problems) : nullptr;
}

RegisterMapPtr Catalog::fitted(const RegisterMapPtr& register_map, const SiteFit& fit, yaml::Problems& problems) {
    for (const auto& known : fitted_maps_) {
        if (known.original == register_map && known.fit == fit) return known.fitted;
    }
    auto result = fit_to_site(register_map, fit, problems);
    if (result) fitted_maps_.push_back({register_map, fit, result});
    return result;
}

void Catalog::check_folders(yaml::Problems& problems) {
    for (const auto& [name, entry] : entries_) {
        if (entry.file.empty()) continue;
        auto* model = find(name, problems);
        if (!model) continue;
        // A large mapping with many options would take too long to check in full, so the work is limited. Any
        // variant that is skipped here is checked when a device uses it.
        constexpr size_t max_cost = 10'000;  // each point costs 1
        constexpr size_t cost_per_variant = 100;
        size_t cost = 0;
        for (const auto& choices : model->variants()) {
            const auto register_map = model->register_map(choices, problems);
            if (!register_map) break;
            cost += cost_per_variant + register_map->points.size();
            if (cost > max_cost) break;
        }
    }
}

}  // namespace meterbridge::model
