#include "bridge/model/parse/register_map_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "bridge/model/common_units.h"
#include "bridge/model/extends/point_overrides.h"
#include "bridge/model/parse/register_map_check.h"
#include "bridge/model/parse/unit_reader.h"
#include "bridge/model/parse/write_reader.h"
#include "bridge/model/totals.h"
#include "bridge/model/units.h"

namespace meterbridge::model {
namespace {

constexpr size_t max_points = 10'000;
/// Name patterns and blocks multiply the keys of a line, so a small file could expand to a huge register map. The unit
/// is that of `parse_cost`.
constexpr size_t max_parse_cost = 100'000;

const std::string& point_keys() {
    static const auto keys = fmt::format(
        "{} orders formula counter wraps_at reverse when optional hidden overlay primary access function write hint "
        "needs write_only secret changes rebases steps",
        field_keys);
    return keys;
}

const std::map<std::string, Rate>& standard_group_rates() {
    static const std::map<std::string, Rate> rates{
        {"live", 5s},    {"status", 2s},      {"energy", 30s}, {"quality", 30s},     {"demand", 1min},
        {"events", 30s}, {"settings", 10min}, {"history", 1h}, {"harmonics", Off()}, {"info", OnConnecting()}};
    return rates;
}

/// Fills a RegisterMap in two passes. The `declare_` functions expand blocks and name patterns, and give each point its
/// index. The `read_` functions then parse the points. This lets an expression use a point that is declared further
/// down in the file, or in a file that extends it.
class RegisterMapReader {
public:
    RegisterMapReader(const MappingLayers& layers, RegisterMap& register_map, yaml::Problems& problems)
        : layers_(layers), register_map_(register_map), problems_(problems), scopes_(scopes_for("")) {
        offset_ = read_constant(top_level("offset"), scopes_.options, -65535, 65535).value_or(0);
    }

    void read() {
        const auto errors = problems_.error_count();
        const yaml::Reader file(&layers_.own_root(), problems_);
        const auto groups = layers_.size() == 1
                                ? file.required("groups", "{live: [{at: 0, name: voltage_l1, unit: V}]}")
                                : file[file["groups"] ? "groups" : "extends"];
        for (size_t layer = 0; layer < layers_.size(); ++layer) declare_layer(layer);
        drop_overridden_points();
        drop_empty_groups();
        for (auto& point : std::exchange(expanded_, {})) declare(std::move(point));
        if (const auto layer = layers_.layer_of("log")) declare_log(top_level("log"), *layer);
        if (is_too_large()) {
            return groups.error("the mapping expands to over 10,000 points or 100,000 values; make it smaller");
        }
        read_points();
        read_readable_ranges();
        if (const auto identify = top_level("identify"); identify.is_map_of("sure likely")) {
            now_reading("identify", identify.node().key_where);
            register_map_.sure = read_expression(identify["sure"], scopes_.points);
            register_map_.likely = read_expression(identify["likely"], scopes_.points);
        }
        overrides_.report_uses_of_removed(problems_);
        if (problems_.error_count() != errors) return;
        if (register_map_.readable.empty())
            return groups.error("no point is sure to be readable; add one that is not optional");
        link_register_map(register_map_, origins_, overlays_, problems_);
        add_totals(register_map_);
        key_usage_.report(problems_);
    }

private:
    /// A point after the first pass: it has a name and an index, but its keys have not been parsed.
    struct DeclaredPoint {
        yaml::Node line;  ///< with the defaults of its blocks added, and `$1` and so on replaced
        ExpandedName member;
        size_t group = 0;
        size_t layer = 0;                    ///< the file that declares it; see MappingLayers
        std::string log_prefix;              ///< such as `log.3.` for a field of the third log record; otherwise empty
        modbus::RegisterRange record_range;  ///< the registers of that log record
        const yaml::Node* own = nullptr;     ///< the line as it is written in the file
    };

    Scope::Binding resolve_option(const std::string& name) const {
        const auto found = register_map_.options.find(name);
        if (found == register_map_.options.end()) return std::nullopt;
        return Scope::Binding(found->second);
    }

    yaml::Reader top_level(std::string_view key) const { return {layers_.find(key), problems_}; }

    /// Looks for a field of the same log record first, and then for an ordinary point.
    std::optional<size_t> find_point(const std::string& log_prefix, const std::string& name) const {
        auto found = point_indexes_.find(log_prefix + name);
        if (found == point_indexes_.end()) found = point_indexes_.find(name);
        return found == point_indexes_.end() ? std::nullopt : std::optional(found->second);
    }

    Scope::Binding resolve_point_or_option(const std::string& log_prefix, const std::string& name) {
        if (const auto index = find_point(log_prefix, name)) return Scope::Binding(*index);
        if (register_map_.options.contains(name) || !overrides_.is_removed(name)) return resolve_option(name);
        // The error is reported once, under `remove`. Until then any point stands in, so that the expression parses.
        overrides_.add_use_of_removed(name, being_read_);
        return Scope::Binding(size_t{0});
    }

    void now_reading(const std::string& name, const yaml::Position& where) {
        being_read_ = fmt::format("{} (line {} of {})", name, where.line, *where.file);
    }

    Strings option_names() const {
        Strings names;
        for (const auto& [name, value] : register_map_.options) names.push_back(name);
        return names;
    }

    Strings option_and_point_names() const {
        auto names = option_names();
        for (const auto& [name, index] : point_indexes_) names.push_back(name);
        return names;
    }

    Scopes scopes_for(const std::string& log_prefix) {
        Scopes scopes;
        scopes.options.resolve = [this](const std::string& name) { return resolve_option(name); };
        scopes.options.names = [this] { return option_names(); };
        scopes.points.resolve = [this, log_prefix](const std::string& name) {
            return resolve_point_or_option(log_prefix, name);
        };
        scopes.points.names = [this] { return option_and_point_names(); };
        scopes.find_point = [this, log_prefix](const std::string& name) { return find_point(log_prefix, name); };
        return scopes;
    }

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
        if (layer > 0) parse_cost_ += overrides_.add_removals(file["remove"], layer, max_parse_cost);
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

    /// A group that has only `every` changes the rate of a group of the base.
    void check_inherited_group(const yaml::Reader& entry) {
        if (is_too_large() || problems_.is_full()) return;
        const auto name = lower_case(entry.node().key);
        const auto known = overrides_.group_names();
        parse_cost_ += known.size();
        if (std::ranges::count(known, name) > 0 || (name == "events" && top_level("log"))) return;
        problems_.error(entry.node().key_where,
                        fmt::format("the model that this file extends has no group {}; add points, or {}",
                                    in_quotes(name), suggest(name, known)));
    }

    /// Takes out the points that a later layer replaces or removes.
    void drop_overridden_points() {
        if (layers_.size() == 1) return;
        yaml::Problems ignored;  // a point may be replaced just because it is faulty
        auto scopes = scopes_;
        scopes.points.resolve = [](const std::string&) { return Scope::Binding(size_t{0}); };
        for (auto& point : std::exchange(expanded_, {})) {
            const auto layer = overrides_.last_layer(point.member.name);
            if (layer == point.layer) {
                expanded_.push_back(std::move(point));
                continue;
            }
            key_usage_.excuse(point.line);
            const yaml::Reader line(&point.line, ignored);
            if (!line["steps"]) dropped_.emplace_back(layer, read_field(line, point.member, offset_, scopes).range);
        }
        std::ranges::stable_sort(expanded_, {},
                                 [&](const DeclaredPoint& point) { return overrides_.order(point.member.name); });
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
        parse_cost_ += parse_cost(line);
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
            parse_cost_ += parse_cost(declared.line);
            const bool exists = when_holds(yaml::Reader(&declared.line, problems_), scopes_.options);
            const bool in_log = !context.log_prefix.empty();
            if (!in_log)
                overrides_.add_point(member.name, register_map_.groups[context.group].name, context.layer, exists);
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
        const auto [first, inserted] = point_indexes_.emplace(declared.log_prefix + point_name, declared_.size());
        if (!inserted)
            return name.error(fmt::format("{} is also the name of a point on line {}; rename one", point_name,
                                          origins_[first->second].where.line));
        origins_.push_back({declared.line.where, declared.layer});
        declared_.push_back(std::move(declared));
    }

    void declare_log(const yaml::Reader& entry, size_t layer) {
        if (!entry.is_map_of("at records step identity fields when table") || !when_holds(entry, scopes_.options))
            return;
        AlarmLogSpec log{find_or_add_group("events"), {}, {}, {}};
        yaml::Node defaults{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
        if (entry["table"]) defaults.items.push_back(entry["table"].node());
        key_usage_.excuse(defaults);
        defaults = with_defaults(defaults, layers_.point_defaults(layer));
        const auto table =
            yaml::Reader(&defaults, problems_)["table"].choice(modbus::table_names, modbus::Table::holding);
        const int start =
            offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
        const int step = read_constant(entry.required("step", "7"), scopes_.options, 1, 125).value_or(125);
        const int records = read_constant(entry.required("records", "10"), scopes_.options, 1, 200).value_or(1);
        for (int record = 0; record < records; ++record) {
            const DeclaredPoint context{
                {}, {}, log.group, layer, fmt::format("log.{}.", record + 1), {table, start + record * step, step}};
            auto index = declared_.size();
            for (const auto& item : entry.required("fields", "[...]").list()) declare_lines(item, defaults, context);
            auto& points = log.records.emplace_back();
            for (; index < declared_.size(); ++index) points.push_back(index);
        }
        for (const auto index : log.records.front()) log.fields.push_back(declared_[index].member.name);
        if (std::ranges::count(log.fields, "time") == 0) return entry.error("the log has no field named time; add one");
        for (const auto& item : entry["identity"].list()) log.identity.push_back(item.keyword(log.fields).value_or(0));
        if (!entry["identity"]) {
            for (size_t i = 0; i < log.fields.size(); ++i) log.identity.push_back(i);
        }
        register_map_.log = std::move(log);
    }

    /// After an error in one point of a run, the run's other points are skipped, as they would repeat the error. An
    /// empty point takes their place, so that the indexes stay valid.
    void read_points() {
        std::set<const yaml::Node*> invalid_lines;
        for (const auto& declared : declared_) {
            const auto errors = problems_.error_count();
            const bool skip = invalid_lines.contains(declared.own) || problems_.is_full();
            register_map_.points.push_back(skip ? Point() : read_point(declared));
            if (problems_.error_count() != errors) invalid_lines.insert(declared.own);
        }
    }

    Point read_point(const DeclaredPoint& declared) {
        const yaml::Reader line(&declared.line, problems_);
        const auto flag = [&](std::string_view key) { return line[key].boolean().value_or(false); };
        const auto index = register_map_.points.size();
        const bool in_log = !declared.log_prefix.empty();
        const auto scopes = in_log ? scopes_for(declared.log_prefix) : scopes_;
        now_reading(declared.member.name, declared.line.where);
        Point point;
        point.name = declared.log_prefix + declared.member.name;
        point.title = line["title"].text().value_or(default_title(declared.member.name));
        point.about = line["about"].text().value_or("");
        point.unit = read_unit(line["unit"]);
        point.group = declared.group;
        point.hidden = in_log || flag("hidden");
        point.optional = flag("optional");
        point.primary = line["primary"].boolean();
        point.readable = !line["steps"] && !flag("write_only") && !flag("secret");
        if (!line["steps"]) {
            const auto errors = problems_.error_count();
            point.field = read_field(line, declared.member, in_log ? declared.record_range.address : offset_, scopes);
            if (problems_.error_count() == errors) reject_unused_keys({declared.own, problems_}, line, point.field);
        }
        point.kind = point.field.kind;
        point.role = role_of(point);
        warn_of_uncommon_unit(line, point);
        if (point.readable) point.range = in_log ? declared.record_range : point.field.range;
        if (in_log && point.field.range.count > 0 && !point.range.contains(point.field.range)) {
            line.error(fmt::format("{} lies outside its record; fix at, or the log's step", declared.member.name));
        }
        point.example = read_value(line["example"], point.field);
        const bool energy =
            register_map_.groups[point.group].name == "energy" && is_energy(unit_named(point.unit).quantity);
        if (point.field.kind == Kind::number && !line["counter"].is_off()) {
            point.counter = line["counter"].choice(counter_names, energy ? Counter::rising : Counter::no);
        }
        if (point.counter == Counter::rising) {
            point.wraps_at = line["wraps_at"].number(1, 1e18);
        } else if (const auto own = yaml::Reader(declared.own, problems_)["wraps_at"]) {
            own.error("wraps_at has no effect here; it needs a number with \"counter: rising\"");
        }
        if (line["reverse"]) point.reversal = line["reverse"].choice(reversal_names, Reversal::unknown);
        if (line["access"] || line["write"] || !point.readable)
            point.write = read_write(line, point, index, offset_, register_map_.model, scopes, key_usage_);
        check_action_table({declared.own, problems_});
        key_usage_.add_point(line, declared.member, point, in_log);
        if (flag("overlay")) overlays_.insert(index);
        if (point.is_published()) register_map_.groups[point.group].points.push_back(index);
        return point;
    }

    /// The points of a run share one warning.
    void warn_of_uncommon_unit(const yaml::Reader& line, const Point& point) {
        const auto warning = uncommon_unit_warning(line, point);
        const auto& where = line.node().where;
        if (warning && unit_warnings_.emplace(*where.file, where.line, *warning).second)
            problems_.warning(where, fmt::format("{} {}", point.name, *warning));
    }

    /// The registers that a `readable` range of `layer` must leave out, because a later layer shows that the meter may
    /// refuse them: those of the points that it removes or replaces, and of its write-only points.
    std::vector<modbus::RegisterRange> holes_after(size_t layer) const {
        std::vector<modbus::RegisterRange> holes;
        for (const auto& [dropped_by, range] : dropped_) {
            if (dropped_by > layer) holes.push_back(range);
        }
        for (size_t index = 0; index < register_map_.points.size(); ++index) {
            const auto& point = register_map_.points[index];
            if (origins_[index].layer > layer && !point.readable) holes.push_back(point.field.range);
        }
        return modbus::merge_ranges(holes);
    }

    /// Collects the addresses that a read may span: the mapping's `readable` ranges, and every readable point that is
    /// not optional.
    void read_readable_ranges() {
        std::vector<modbus::RegisterRange> safe;
        const auto holes = holes_after(layers_.layer_of("readable").value_or(0));
        size_t range_count = 0;
        for (const auto& entry : top_level("readable").list()) {
            if (!entry.is_map_of("at count table when whole") || !when_holds(entry, scopes_.options)) continue;
            const auto table = (entry["table"] ? entry["table"] : top_level("table"))
                                   .choice(modbus::table_names, modbus::Table::holding);
            const int at =
                offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
            const modbus::RegisterRange range{
                table, at, read_constant(entry["count"], scopes_.options, 1, 65536 - at).value_or(1)};
            if (++range_count > 500 || at < 0)
                return entry.error("this range is below address 0, or one of over 500; fix it");
            const bool whole = entry["whole"].boolean().value_or(false);
            // The meter gives a `whole` range only in one piece, so that cannot have holes.
            const auto parts = whole ? std::vector{range} : without_holes(range, holes);
            safe.insert(safe.end(), parts.begin(), parts.end());
            for (auto& point : register_map_.points) {
                if (whole && range.contains(point.range) && point.range.count > 0) point.range = range;
                const auto covers_point = [&](const auto& part) { return part.overlaps(point.field.range); };
                if (!point.readable && range.overlaps(point.field.range) && std::ranges::any_of(parts, covers_point)) {
                    entry.error(
                        fmt::format("this range covers {}, which is write-only; leave its address out", point.name));
                }
            }
        }
        for (const auto& point : register_map_.points) {
            if (!point.optional) safe.push_back(point.range);
        }
        register_map_.readable = modbus::merge_ranges(safe, true);
    }

    const MappingLayers& layers_;
    RegisterMap& register_map_;
    yaml::Problems& problems_;
    Scopes scopes_;
    int offset_ = 0;  ///< the mapping's `offset`, which is added to every address
    size_t parse_cost_ = 0;
    size_t point_count_ = 0;  ///< of all layers, including the points that are replaced or removed
    std::map<std::string, Rate> group_rates_ = standard_group_rates();  ///< with the mapping's own from `every`
    std::vector<DeclaredPoint> expanded_;  ///< the points of the groups, until it is known which of them stay
    PointOverrides overrides_;
    /// For each point that is replaced or removed, the layer that does so and the point's registers.
    std::vector<std::pair<size_t, modbus::RegisterRange>> dropped_;
    std::string being_read_;  ///< the point or key whose expressions are being parsed, for error messages
    std::vector<DeclaredPoint> declared_;
    std::vector<PointOrigin> origins_;
    std::map<std::string, size_t> point_indexes_;
    KeyUsage key_usage_;
    std::set<std::tuple<std::string, int, std::string>> unit_warnings_;  ///< the file, line and text of each
    std::set<size_t> overlays_;                                          ///< the points that have `overlay: true`
};

}  // namespace

std::string default_title(const std::string& name) {
    static const std::set<std::string> acronyms{"l1",  "l2", "l3", "l12", "l23", "l31", "n",
                                                "thd", "ct", "pt", "id",  "rms", "co2", "pf"};
    auto words = split(name, '_');
    for (auto& word : words) {
        if (acronyms.contains(word)) {
            word = upper_case(word);
        } else if (word == "avg") {
            word = "average";
        } else if (word == "ll") {
            word = "L-L";
        }
    }
    const auto title = joined(words, " ");
    return upper_case(title.substr(0, 1)) + title.substr(1);
}

bool is_identifier(std::string_view name) {
    return !name.empty() && name.size() <= 64 && name[0] >= 'a' &&
           name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string_view::npos;
}

RegisterMapPtr read_register_map(const MappingLayers& layers, const ModelInfo& model, const Options& options,
                                 yaml::Problems& problems) {
    const auto errors = problems.error_count();
    auto register_map = std::make_shared<RegisterMap>();
    register_map->model = model;
    register_map->options = options;
    RegisterMapReader(layers, *register_map, problems).read();
    return problems.error_count() == errors ? register_map : nullptr;
}

bool is_standard_group(const std::string& name) { return standard_group_rates().contains(name); }

}  // namespace meterbridge::model
