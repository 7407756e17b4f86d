#include "bridge/model/parse/point_declarer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "bridge/model/parse/coding_reader.h"
#include "bridge/model/parse/field_reader.h"
#include "bridge/model/parse/register_map_reader.h"
#include "bridge/model/parse/write_reader.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::model {
namespace {

constexpr size_t max_points = 10'000;
/// Name patterns and blocks multiply the keys of a line, so a small file could expand to a huge register map. The unit
/// is that of `parse_cost`.
constexpr size_t max_parse_cost = 100'000;

const std::string& point_keys() {
    static const auto keys = fmt::format(
        "{} orders formula counter wraps_at reverse when optional hidden overlay primary access function write hint "
        "needs write_only secret changes rebases steps register_size negative_if",
        field_keys);
    return keys;
}

const std::map<std::string, Rate>& standard_group_rates() {
    static const std::map<std::string, Rate> rates{
        {"live", 5s},    {"status", 2s},      {"energy", 30s}, {"quality", 30s},     {"demand", 1min},
        {"events", 30s}, {"settings", 10min}, {"history", 1h}, {"harmonics", Off()}, {"info", OnConnecting()}};
    return rates;
}

class PointDeclarer {
public:
    PointDeclarer(const MappingLayers& layers, const Scope& options, int offset, RegisterMap& register_map,
                  KeyUsage& key_usage, yaml::Problems& problems)
        : layers_(layers),
          options_(options),
          offset_(offset),
          register_map_(register_map),
          key_usage_(key_usage),
          problems_(problems) {}

    std::optional<DeclaredPoints> declare_all() {
        for (size_t layer = 0; layer < layers_.size(); ++layer) declare_layer(layer);
        drop_overridden_points();
        drop_empty_groups();
        for (auto& point : std::exchange(expanded_, {})) declare(std::move(point));
        if (const auto layer = layers_.layer_of("log")) declare_log({layers_.find("log"), problems_}, *layer);
        if (is_too_large()) return std::nullopt;
        return std::move(result_);
    }

private:
    bool is_too_large() const { return parse_cost_ > max_parse_cost || point_count_ > max_points; }

    size_t find_or_add_group(const std::string& name) {
        if (const auto known = register_map_.find_group(name)) return *known;
        const auto rate = group_rates_.find(name);
        register_map_.groups.push_back({name, rate == group_rates_.end() ? Rate(1min) : rate->second, {}});
        return register_map_.groups.size() - 1;
    }

    void declare_layer(size_t layer) {
        const yaml::Reader file(&layers_.root(layer), problems_);
        auto defaults = layers_.point_defaults(layer);
        if (layer > 0 && layer + 1 == layers_.size() && file["type"]) {
            key_usage_.add_own_type(file["type"]);
            const auto is_type = [](const yaml::Node& key) { return lower_case(key.key) == "type"; };
            auto others = defaults;
            std::erase_if(others.items, is_type);
            key_usage_.excuse(others);
        } else {
            key_usage_.excuse(defaults);
        }
        if (layer > 0) parse_cost_ += result_.overrides.add_removals(file["remove"], layer, max_parse_cost);
        for (const auto& entry : file["groups"].entries()) declare_group(entry, defaults, layer);
    }

    void declare_group(const yaml::Reader& entry, const yaml::Node& defaults, size_t layer) {
        const auto name = lower_case(entry.node().key);
        const bool is_new = !register_map_.find_group(name);
        if (!is_identifier(name) || name == "all" || (is_new && register_map_.groups.size() >= 64)) {
            return problems_.error(
                entry.node().key_where,
                "this cannot be a group; have 64 at most, named in lower case, digits and _, and none \"all\"");
        }
        if (entry.node().is_scalar() && (entry.is_off() || parse_duration(entry.node().text)))
            return entry.expected(fmt::format("its points, or its rate as {{every: {}}}", entry.node().text));
        if (is_new && entry.node().find("every") == nullptr) warn_if_group_is_misspelt(entry);
        const auto group = find_or_add_group(name);
        if (entry["every"]) register_map_.groups[group].rate = group_rates_[name] = read_rate(entry["every"]);
        const auto before = expanded_.size();
        if (layer > 0 && entry["every"] && entry.node().items.size() == 1) {
            if (is_new) check_inherited_group(entry);
        } else {
            if (entry["points"]) key_usage_.add_block(entry, true);
            for (const auto& item : entry.list())
                declare_lines(item, defaults, DeclaredPoint{.group = group, .layer = layer});
        }
        if (is_new && expanded_.size() == before) register_map_.groups.pop_back();  // no points with these options
    }

    /// In a group `enrgy`, no counter would be guarded.
    void warn_if_group_is_misspelt(const yaml::Reader& entry) {
        const auto name = lower_case(entry.node().key);
        Strings standard;
        for (const auto& [known, rate] : standard_group_rates()) standard.push_back(known);
        const auto meant = find_misspelt(name, standard);
        if (!meant || *meant == name) return;
        problems_.warning(
            entry.node().key_where,
            fmt::format("{} is a group of your own; did you mean \"{}\"? If not, give it a rate with every", name,
                        *meant));
    }

    /// A replacement takes nothing from the point that it replaces. Without `at`, the user has probably expected it to.
    void reject_partial_replacement(yaml::Node& line, const DeclaredPoint& replaced, const Field& field) {
        const auto& name = replaced.member.name;
        if (line.find("at")) return;  // it has been reported for an earlier layer
        Strings keys{fmt::format("at: 0x{:04X}", modbus::on_wire(field.range).address - offset_), "name: " + name};
        for (const auto& item : replaced.line.items) {
            if (yaml::is_among(lower_case(item.key), "at name step when about example")) continue;
            const auto text = lower_case(item.key) == "bit" ? std::to_string(field.first_bit) : item.text;
            keys.push_back(fmt::format("{}: {}", item.key, item.is_scalar() ? text : "..."));
        }
        problems_.error(line.where,
                        fmt::format("this replaces the whole of {}, so it needs all its keys; start from {{{}}}", name,
                                    joined(keys)));
        line.items.push_back(*replaced.line.find("at"));  // or the missing `at` would be reported a second time
    }

    /// A group that has only `every` changes the rate of a group of the base.
    void check_inherited_group(const yaml::Reader& entry) {
        if (is_too_large() || problems_.is_full()) return;
        const auto name = lower_case(entry.node().key);
        const auto known = result_.overrides.group_names();
        parse_cost_ += known.size();
        if (std::ranges::count(known, name) > 0 || (name == "events" && layers_.find("log"))) return;
        problems_.error(entry.node().key_where,
                        fmt::format("the model that this file extends has no group {}; add points, or {}",
                                    in_quotes(name), suggest(name, known)));
    }

    /// Takes out the points that a later layer replaces or removes.
    void drop_overridden_points() {
        if (layers_.size() == 1) return;
        yaml::Problems ignored;  // a point may be replaced just because it is faulty
        // Only the addresses are wanted, so any point will do for a name in an expression.
        Scopes scopes{options_, options_, [](const std::string&) { return std::optional<size_t>(); }};
        scopes.points.resolve = [](const std::string&) { return Scope::Binding(size_t{0}); };
        const auto is_dropped = [&](const DeclaredPoint& point) {
            return result_.overrides.last_layer(point.member.name) != point.layer;
        };
        std::map<std::string, DeclaredPoint*> without_address;
        for (auto& point : expanded_) {
            const auto& line = point.line;
            if (!is_dropped(point) && !line.find("at") && !line.find("formula") && !line.find("steps"))
                without_address[point.member.name] = &point;
        }
        for (const auto& point : expanded_) {
            if (!is_dropped(point)) continue;
            key_usage_.excuse(point.line);
            const yaml::Reader line(&point.line, ignored);
            if (line["steps"]) continue;
            const auto field = read_field(line, point.member, offset_, scopes);
            result_.dropped.push_back({result_.overrides.last_layer(point.member.name), field.range});
            const auto replacement = without_address.find(point.member.name);
            if (replacement != without_address.end() && line["at"])
                reject_partial_replacement(replacement->second->line, point, field);
        }
        std::erase_if(expanded_, is_dropped);
        std::ranges::stable_sort(
            expanded_, {}, [&](const DeclaredPoint& point) { return result_.overrides.order(point.member.name); });
    }

    void drop_empty_groups() {
        std::map<size_t, size_t> new_indexes;
        for (const auto& point : expanded_) new_indexes[point.group] = 0;
        const auto all_groups = std::exchange(register_map_.groups, {});
        for (auto& [old_index, new_index] : new_indexes) {
            new_index = register_map_.groups.size();
            register_map_.groups.push_back(all_groups[old_index]);
        }
        for (auto& point : expanded_) point.group = new_indexes[point.group];
    }

    /// Declares the points of `entry`, which is a line or a block of lines. `outer` has the inherited defaults, and
    /// `context` gives the group and the log record that the points belong to.
    void declare_lines(const yaml::Reader& entry, const yaml::Node& outer, const DeclaredPoint& context) {
        if (is_too_large() || problems_.is_full()) return;
        if (!entry.is_map_of(entry["points"] ? point_keys() + " points every" : point_keys())) return;
        auto line = with_defaults(entry.node(), outer);
        auto counted = parse_cost(line);
        parse_cost_ += counted;
        if (entry["points"]) key_usage_.add_block(entry, false);
        for (const auto& item : entry["points"].list()) declare_lines(item, line, context);
        if (entry["points"]) return;
        const auto name = entry.required("name", "voltage_l1").text();
        if (!name) return;
        const auto members = expand_name_pattern(*name);
        if (!members) return entry["name"].error(members.error().message);
        for (const auto& member : *members) {
            if (is_too_large() || problems_.is_full()) return;
            auto declared = context;
            declared.line = line;
            declared.member = member;
            declared.own = &entry.node();
            substitute_pattern(declared.line, member);
            // The line itself stands for its first member, or the values of a single point would count twice.
            const auto cost = parse_cost(declared.line);
            parse_cost_ += cost - std::min(cost, std::exchange(counted, 0));
            const bool exists = when_holds(yaml::Reader(&declared.line, problems_), options_);
            const bool in_log = !context.log_prefix.empty();
            if (!in_log)
                result_.overrides.add_point(member.name, register_map_.groups[context.group].name, context.layer,
                                            exists);
            if (!exists) {
                key_usage_.excuse(declared.line);
                continue;
            }
            ++point_count_;
            if (in_log) {
                declare(std::move(declared));
            } else {
                expanded_.push_back(std::move(declared));
            }
        }
    }

    /// Gives a point its index.
    void declare(DeclaredPoint declared) {
        const auto name = yaml::Reader(declared.own, problems_)["name"];
        const auto& point_name = declared.member.name;
        // The name `time` is reserved for the timestamp in a state message.
        if (!is_identifier(point_name) || (point_name == "time" && declared.log_prefix.empty()) ||
            register_map_.options.contains(point_name)) {
            return name.error(
                fmt::format("{} cannot be a point's name; use up to 64 of a-z, 0-9 and _, starting with a letter, and "
                            "neither \"time\" nor an option's name",
                            in_quotes(point_name)));
        }
        const auto [first, inserted] = result_.indexes.emplace(declared.log_prefix + point_name, result_.points.size());
        if (!inserted)
            return name.error(fmt::format("{} is also the name of a point on line {}; rename one", point_name,
                                          result_.points[first->second].line.where.line));
        result_.points.push_back(std::move(declared));
    }

    void declare_log(const yaml::Reader& entry, size_t layer) {
        if (!entry.is_map_of("at records step identity fields when table") || !when_holds(entry, options_)) return;
        AlarmLogSpec log{find_or_add_group("events"), {}, {}, {}};
        yaml::Node defaults{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
        if (entry["table"]) defaults.items.push_back(entry["table"].node());
        key_usage_.excuse(defaults);
        defaults = with_defaults(defaults, layers_.point_defaults(layer));
        const yaml::Reader inherited(&defaults, problems_);
        const auto table = read_table(inherited["table"], inherited["register_size"]);
        const int start = offset_ + read_constant(entry.required("at", "0x0000"), options_, 0, 65535).value_or(0);
        const int step = read_constant(entry.required("step", "7"), options_, 1, 125).value_or(125);
        const int records = read_constant(entry.required("records", "10"), options_, 1, 200).value_or(1);
        for (int record = 0; record < records; ++record) {
            const DeclaredPoint context{{},
                                        {},
                                        log.group,
                                        layer,
                                        fmt::format("log.{}.", record + 1),
                                        range_at(table, start + record * step, step)};
            auto index = result_.points.size();
            for (const auto& item : entry.required("fields", "[...]").list()) declare_lines(item, defaults, context);
            auto& points = log.records.emplace_back();
            for (; index < result_.points.size(); ++index) points.push_back(index);
        }
        for (const auto index : log.records.front()) log.fields.push_back(result_.points[index].member.name);
        if (std::ranges::count(log.fields, "time") == 0) return entry.error("the log has no field named time; add one");
        for (const auto& item : entry["identity"].list()) log.identity.push_back(item.keyword(log.fields).value_or(0));
        if (!entry["identity"]) {
            for (size_t i = 0; i < log.fields.size(); ++i) log.identity.push_back(i);
        }
        register_map_.log = std::move(log);
    }

    const MappingLayers& layers_;
    const Scope& options_;
    int offset_;
    RegisterMap& register_map_;
    KeyUsage& key_usage_;
    yaml::Problems& problems_;
    size_t parse_cost_ = 0;
    size_t point_count_ = 0;  ///< of all layers, including the points that are replaced or removed
    std::map<std::string, Rate> group_rates_ = standard_group_rates();  ///< with the mapping's own from `every`
    std::vector<DeclaredPoint> expanded_;  ///< the points of the groups, until it is known which of them stay
    DeclaredPoints result_;
};

}  // namespace

std::optional<size_t> DeclaredPoints::find(const std::string& log_prefix, const std::string& name) const {
    auto found = indexes.find(log_prefix + name);
    if (found == indexes.end()) found = indexes.find(name);
    return found == indexes.end() ? std::nullopt : std::optional(found->second);
}

std::optional<DeclaredPoints> declare_points(const MappingLayers& layers, const Scope& options, int offset,
                                             RegisterMap& register_map, KeyUsage& key_usage, yaml::Problems& problems) {
    return PointDeclarer(layers, options, offset, register_map, key_usage, problems).declare_all();
}

bool is_standard_group(const std::string& name) { return standard_group_rates().contains(name); }

}  // namespace meterbridge::model
