#include "bridge/model/catalog.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "bridge/base/embedded.h"
#include "bridge/model/unusable_options.h"

namespace meterbridge::model {
namespace {

/// Where the model's name ends in `text`. The later, the better the match: "SDM630MCT-40mA" is an SDM630MCT rather than
/// an SDM630.
size_t end_of_name(const ModelInfo& model, std::string_view text) {
    size_t end = 1;
    while (end < text.size() && match_name(model, text.substr(0, end)) < NameMatch::longer) ++end;
    return end;
}

}  // namespace

Catalog::Catalog(const std::vector<std::filesystem::path>& folders) {
    for (const auto& file : embedded_mappings())
        sources_[std::filesystem::path(file.name).stem()].push_back({.built_in = file.content});
    for (const auto& folder : folders) {
        std::error_code ignored;
        std::map<std::string, std::filesystem::path> files;
        for (const auto& file : std::filesystem::directory_iterator(folder, ignored)) {
            const auto extension = lower_case(file.path().extension().string());
            const auto name = lower_case(printable(file.path().stem().string()));
            if ((extension == ".yaml" || extension == ".yml" || extension == ".json") && !name.starts_with('.'))
                files[name] = file.path();
        }
        for (const auto& file : files) {
            // If a folder is listed twice, its file must not come to extend itself.
            auto& sources = sources_[file.first];
            std::erase_if(sources, [&](const Source& source) {
                return std::filesystem::equivalent(source.file, file.second, ignored);
            });
            sources.push_back({.file = file.second});
        }
    }
}

Strings Catalog::names() const {
    Strings all;
    for (const auto& [name, sources] : sources_) all.push_back(name);
    return all;
}

ModelFile* Catalog::find(const std::string& name, yaml::Problems& problems, const yaml::Position& where) {
    const auto found = sources_.find(lower_case(name));
    if (found != sources_.end()) return load(found->first, found->second.size() - 1, problems);
    problems.error(where, fmt::format("unknown model {}; {}", in_quotes(name), advice_on_unknown(name)));
    return nullptr;
}

std::vector<std::pair<NameMatch, ModelFile*>> Catalog::search(std::string_view text) {
    std::vector<ModelFile*> models;
    std::vector<const ModelInfo*> infos;
    yaml::Problems ignored;  // `check_folders` reports them
    for (const auto& [name, sources] : sources_) {
        if (auto* model = load(name, sources.size() - 1, ignored)) {
            models.push_back(model);
            infos.push_back(&model->info());
        }
    }
    std::vector<std::pair<NameMatch, ModelFile*>> found;
    const auto add_matches = [&](std::string_view wanted, NameMatch best) {
        for (auto* model : models) {
            const auto match = std::min(match_name(model->info(), wanted), best);
            if (match != NameMatch::none) found.emplace_back(match, model);
        }
    };
    add_matches(text, NameMatch::whole);
    // A correction is a guess, so it never counts as naming one product.
    if (found.empty()) add_matches(with_vendor_corrected(text, infos), NameMatch::part);
    std::ranges::stable_sort(found, std::greater(), [&](const auto& entry) {
        return std::pair(entry.first, entry.first == NameMatch::longer ? end_of_name(entry.second->info(), text) : 0);
    });
    return found;
}

std::string Catalog::advice_on_unknown(const std::string& name) {
    // A search loads every model, which cannot be done while one of them is being loaded.
    const auto found = loading_.empty() ? search(name) : decltype(search(name))();
    const auto misspelt = find_misspelt(name, names());
    const bool is_nameplate = !found.empty() && found.front().first == NameMatch::whole;
    if (misspelt && !is_nameplate) return fmt::format("did you mean {}?", in_quotes(*misspelt));
    Strings best;
    for (const auto& [match, model] : found) {
        if (match == found.front().first) best.push_back(in_quotes(model->info().name));
    }
    if (best.empty())
        return "`meterbridge models` lists the models and the meters that each covers, and `meterbridge import` makes "
               "a model from a list of registers";
    return fmt::format(fmt::runtime(is_nameplate ? "for that meter, write {}" : "did you mean {}?"),
                       joined(best, " or "));
}

std::optional<ModelFile> Catalog::parse(const std::string& name, std::string_view bytes, const std::string& file,
                                        yaml::Problems& problems) {
    const auto find_base = [&](const std::string& base, const yaml::Position& where) {
        return find(base, problems, where);
    };
    return ModelFile::parse(name, bytes, file, problems, find_base);
}

ModelFile* Catalog::load(const std::string& name, size_t index, yaml::Problems& problems) {
    auto& source = sources_.at(name)[index];
    if (!source.model && source.problems.error_count() == 0) {
        const auto file = source.file.empty() ? fmt::format("mappings/{}.yaml", name) : source.file.string();
        const auto bytes = source.file.empty() ? std::string(source.built_in) : yaml::read_small_file(source.file);
        if (bytes) {
            const auto find_base = [&](const std::string& base, const yaml::Position& where) {
                return load_base(name, index, base, where);
            };
            loading_.emplace_back(name, index);
            source.model = ModelFile::parse(name, *bytes, file, source.problems, find_base);
            loading_.pop_back();
        } else {
            source.problems.error(
                {}, fmt::format("cannot read {}: {}; check its permissions", file, bytes.error().message));
        }
    }
    problems.add_all(source.problems);
    return source.model ? &*source.model : nullptr;
}

const ModelFile* Catalog::load_base(const std::string& name, size_t index, const std::string& base,
                                    const yaml::Position& where) {
    auto& source = sources_.at(name)[index];
    const auto fail = [&](std::string_view message) {
        source.problems.error(where, message);
        return nullptr;
    };
    if (!sources_.contains(base)) return find(base, source.problems, where);  // which reports the unknown name
    if (base == name && index == 0) {
        return fail(fmt::format(
            "{} extends itself, as no built-in model or earlier folder has that name; name another model", name));
    }
    // A built-in model extends a built-in one, so that a user's file changes only the model that it is named after.
    auto base_index = source.file.empty() ? 0 : sources_.at(base).size() - 1;
    if (base == name) base_index = index - 1;
    if (const auto first = std::ranges::find(loading_, std::pair(base, base_index)); first != loading_.end()) {
        Strings cycle;
        for (auto step = first; step != loading_.end(); ++step) cycle.push_back(step->first);
        return fail(
            fmt::format("these models extend each other ({} -> {}); break the cycle", joined(cycle, " -> "), base));
    }
    // ModelFile::parse checks the length of a chain once its base is loaded. This only bounds the recursion until then.
    if (loading_.size() > 4 * ModelFile::max_chain_length) return fail(ModelFile::long_chain_message);
    return load(base, base_index, source.problems);
}

void Catalog::warn_if_built_in_is_replaced(const std::string& name, yaml::Problems& problems) const {
    const auto& sources = sources_.at(name);
    if (!sources.front().file.empty()) return;
    // Follow the files that extend their own name, down to the first that does not.
    for (size_t index = sources.size() - 1; index > 0; --index) {
        const auto& source = sources[index];
        if (source.model && source.model->info().base == name) continue;
        return problems.warning(
            {std::make_shared<const std::string>(source.file.string()), 1, 1},
            fmt::format("this file replaces the built-in model {0} whole, so it gets none of that model's later "
                        "corrections; to change only some points, write \"extends: {0}\" and keep just those, or else "
                        "give the file another name",
                        name));
    }
}

RegisterMapPtr Catalog::register_map(const std::string& name, const OptionChoices& choices, yaml::Problems& problems,
                                     const yaml::Position& where) {
    auto* model = find(name, problems, where);
    if (!model) return nullptr;
    yaml::Problems found;
    auto register_map = model->register_map(choices, found);
    // The lines of a built-in mapping are not the user's to change, so an error in them is told in terms of the
    // options.
    const bool is_built_in = sources_.at(lower_case(name)).back().file.empty();
    const bool is_explained = !register_map && is_built_in && report_unusable_options(*model, choices, problems);
    if (!is_explained) problems.add_all(found);
    return register_map;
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
    for (const auto& [name, sources] : sources_) {
        if (sources.back().file.empty()) continue;
        auto* model = find(name, problems);
        if (!model) continue;
        warn_if_built_in_is_replaced(name, problems);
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
