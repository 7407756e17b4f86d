#include "bridge/model/parse/register_map_reader.h"

#include <fmt/core.h>

#include <utility>

#include "bridge/model/common_units.h"
#include "bridge/model/parse/point_declarer.h"
#include "bridge/model/parse/readable_ranges.h"
#include "bridge/model/parse/register_map_check.h"
#include "bridge/model/parse/unit_reader.h"
#include "bridge/model/parse/write_reader.h"
#include "bridge/model/separate_signs.h"
#include "bridge/model/totals.h"

namespace meterbridge::model {
namespace {

/// Fills a RegisterMap in two passes. PointDeclarer gives each point its index, and this class then parses the points.
/// That lets an expression use a point that is declared further down in the file, or in a file that extends it.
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
        auto declared = declare_points(layers_, scopes_.options, offset_, register_map_, key_usage_, problems_);
        if (!declared) {
            return groups.error(
                "the mapping expands to over 10,000 points or 100,000 values; remove the points that you do not need, "
                "or share them among several mappings");
        }
        declared_ = std::move(*declared);
        read_points();
        read_readable_ranges(layers_, declared_, scopes_.options, offset_, register_map_, problems_);
        if (const auto identify = top_level("identify"); identify.is_map_of("sure likely")) {
            now_reading("identify", identify.node().key_where);
            register_map_.sure = read_expression(identify["sure"], scopes_.points);
            register_map_.likely = read_expression(identify["likely"], scopes_.points);
        }
        declared_.overrides.report_uses_of_removed(problems_);
        if (problems_.error_count() != errors) return;
        if (register_map_.readable.empty() || (layers_.size() > 1 && register_map_.points.empty()))
            return groups.error("no point is sure to be readable; add one that is not optional");
        std::vector<PointOrigin> origins;
        for (const auto& point : declared_.points) origins.push_back({point.line.where, point.layer});
        link_register_map(register_map_, origins, problems_);
        if (problems_.error_count() == errors) read_signs_with_values(register_map_);
        add_totals(register_map_);
        key_usage_.report(problems_);
    }

private:
    Scope::Binding resolve_option(const std::string& name) const {
        const auto found = register_map_.options.find(name);
        if (found == register_map_.options.end()) return std::nullopt;
        return Scope::Binding(found->second);
    }

    yaml::Reader top_level(std::string_view key) const { return {layers_.find(key), problems_}; }

    Scope::Binding resolve_point_or_option(const std::string& log_prefix, const std::string& name) {
        if (const auto index = declared_.find(log_prefix, name)) return Scope::Binding(*index);
        if (register_map_.options.contains(name) || !declared_.overrides.is_removed(name)) return resolve_option(name);
        // The error is reported once, under `remove`. Until then any point stands in, so that the expression parses.
        declared_.overrides.add_use_of_removed(name, being_read_);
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
        for (const auto& [name, index] : declared_.indexes) names.push_back(name);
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
        scopes.find_point = [this, log_prefix](const std::string& name) { return declared_.find(log_prefix, name); };
        return scopes;
    }

    /// After an error in one point of a run, the run's other points are skipped, as they would repeat the error. An
    /// empty point takes their place, so that the indexes stay valid.
    void read_points() {
        std::set<const yaml::Node*> invalid_lines;
        register_map_.points.reserve(declared_.points.size());
        for (const auto& declared : declared_.points) {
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
        point.overlay = flag("overlay");
        point.primary = line["primary"].boolean();
        point.readable = !line["steps"] && !flag("write_only") && !flag("secret");
        if (!line["steps"]) {
            const auto errors = problems_.error_count();
            const int base = in_log ? modbus::on_wire(declared.record_range).address : offset_;
            point.field = read_field(line, declared.member, base, scopes);
            if (problems_.error_count() == errors) reject_unused_keys({declared.own, problems_}, line, point.field);
        }
        point.kind = point.field.kind;
        point.role = role_of(point);
        warn_of_uncommon_unit(line, point);
        if (point.readable) point.range = in_log ? declared.record_range : modbus::whole_addresses(point.field.range);
        if (in_log && point.field.range.count > 0 && !point.range.contains(point.field.range)) {
            line.error(fmt::format("{} lies outside its record; fix at, or the log's step", declared.member.name));
        }
        point.example = read_value(line["example"], point.field);
        point.counter = read_counter(line, point, register_map_.groups[point.group].name);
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

    const MappingLayers& layers_;
    RegisterMap& register_map_;
    yaml::Problems& problems_;
    Scopes scopes_;
    int offset_ = 0;  ///< the mapping's `offset`, which is added to every address
    DeclaredPoints declared_;
    KeyUsage key_usage_;
    std::string being_read_;  ///< the point or key whose expressions are being parsed, for error messages
    std::set<std::tuple<std::string, int, std::string>> unit_warnings_;  ///< the file, line and text of each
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

}  // namespace meterbridge::model
