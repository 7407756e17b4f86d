#include "bridge/model/parse/register_map_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/model/parse/register_map_check.h"
#include "bridge/model/parse/write_reader.h"
#include "bridge/model/totals.h"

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
/// down in the file.
class RegisterMapReader {
public:
    RegisterMapReader(const yaml::Node& root, RegisterMap& register_map, yaml::Problems& problems)
        : file_(&root, problems), register_map_(register_map), problems_(problems), scopes_(scopes_for("")) {
        for (const auto* key : {"table", "type", "word_order"}) {
            if (file_[key]) defaults_.items.push_back(file_[key].node());
        }
        key_usage_.excuse(defaults_);
        offset_ = read_constant(file_["offset"], scopes_.options, -65535, 65535).value_or(0);
    }

    void read() {
        const auto errors = problems_.error_count();
        const auto groups = file_.required("groups", "{live: [{at: 0, name: voltage_l1, unit: V}]}");
        for (const auto& entry : groups.entries()) declare_group(entry);
        declare_log(file_["log"]);
        if (is_too_large()) {
            return groups.error("the mapping expands to over 10,000 points or 100,000 values; make it smaller");
        }
        read_points();
        read_readable_ranges();
        if (const auto identify = file_["identify"]; identify.is_map_of("sure likely")) {
            register_map_.sure = read_expression(identify["sure"], scopes_.points);
            register_map_.likely = read_expression(identify["likely"], scopes_.points);
        }
        if (problems_.error_count() != errors) return;
        if (register_map_.readable.empty())
            return groups.error("no point is sure to be readable; add one that is not optional");
        link_register_map(register_map_, positions_, overlays_, problems_);
        add_totals(register_map_);
        key_usage_.report(problems_);
    }

private:
    /// A point after the first pass: it has a name and an index, but its keys have not been parsed.
    struct DeclaredPoint {
        yaml::Node line;  ///< with the defaults of its blocks added, and `$1` and so on replaced
        ExpandedName member;
        size_t group = 0;
        std::string log_prefix;              ///< such as `log.3.` for a field of the third log record; otherwise empty
        modbus::RegisterRange record_range;  ///< the registers of that log record
        const yaml::Node* own = nullptr;     ///< the line as it is written in the file
    };

    Scope::Binding resolve_option(const std::string& name) const {
        const auto found = register_map_.options.find(name);
        if (found == register_map_.options.end()) return std::nullopt;
        return Scope::Binding(found->second);
    }

    /// Looks for a field of the same log record first, then for an ordinary point, and then for an option.
    Scope::Binding resolve_point_or_option(const std::string& log_prefix, const std::string& name) const {
        auto found = point_indexes_.find(log_prefix + name);
        if (found == point_indexes_.end()) found = point_indexes_.find(name);
        if (found == point_indexes_.end()) return resolve_option(name);
        return Scope::Binding(found->second);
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

    Scopes scopes_for(const std::string& log_prefix) const {
        Scopes scopes;
        scopes.options.resolve = [this](const std::string& name) { return resolve_option(name); };
        scopes.options.names = [this] { return option_names(); };
        scopes.points.resolve = [this, log_prefix](const std::string& name) {
            return resolve_point_or_option(log_prefix, name);
        };
        scopes.points.names = [this] { return option_and_point_names(); };
        return scopes;
    }

    bool is_too_large() const { return parse_cost_ > max_parse_cost || declared_.size() > max_points; }

    size_t find_or_add_group(const std::string& name) {
        if (const auto known = register_map_.find_group(name)) return *known;
        const auto standard = standard_group_rates().find(name);
        register_map_.groups.push_back(
            {name, standard == standard_group_rates().end() ? Rate(1min) : standard->second, {}});
        return register_map_.groups.size() - 1;
    }

    void declare_group(const yaml::Reader& entry) {
        const auto name = lower_case(entry.node().key);
        if (!is_identifier(name) || name == "all" || register_map_.groups.size() >= 64) {
            return problems_.error(
                entry.node().key_where,
                "this cannot be a group; have 64 at most, named in lower case, digits and _, and none \"all\"");
        }
        const auto group = find_or_add_group(name);
        if (entry["every"]) register_map_.groups[group].rate = read_rate(entry["every"]);
        const auto before = declared_.size();
        if (entry["points"]) key_usage_.add_block(entry, true);
        for (const auto& item : entry.list()) declare_lines(item, defaults_, DeclaredPoint{{}, {}, group, {}, {}});
        if (declared_.size() == before) register_map_.groups.pop_back();  // the group has no points with these options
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
            DeclaredPoint declared{line,         member, context.group, context.log_prefix, context.record_range,
                                   &entry.node()};
            substitute_pattern(declared.line, member);
            parse_cost_ += parse_cost(declared.line);
            if (when_holds(yaml::Reader(&declared.line, problems_), scopes_.options)) {
                declare(std::move(declared), entry["name"]);
            } else {
                key_usage_.excuse(declared.line);
            }
        }
    }

    void declare(DeclaredPoint declared, const yaml::Reader& name) {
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
                                          positions_[first->second].line));
        positions_.push_back(declared.line.where);
        declared_.push_back(std::move(declared));
    }

    void declare_log(const yaml::Reader& entry) {
        if (!entry.is_map_of("at records step identity fields when table") || !when_holds(entry, scopes_.options))
            return;
        AlarmLogSpec log{find_or_add_group("events"), {}, {}, {}};
        yaml::Node defaults{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
        if (entry["table"]) defaults.items.push_back(entry["table"].node());
        key_usage_.excuse(defaults);
        defaults = with_defaults(defaults, defaults_);
        const auto table =
            yaml::Reader(&defaults, problems_)["table"].choice(modbus::table_names, modbus::Table::holding);
        const int start =
            offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
        const int step = read_constant(entry.required("step", "7"), scopes_.options, 1, 125).value_or(125);
        const int records = read_constant(entry.required("records", "10"), scopes_.options, 1, 200).value_or(1);
        for (int record = 0; record < records; ++record) {
            const DeclaredPoint context{
                {}, {}, log.group, fmt::format("log.{}.", record + 1), {table, start + record * step, step}};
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
        Point point;
        point.name = declared.log_prefix + declared.member.name;
        point.title = line["title"].text().value_or(default_title(declared.member.name));
        point.about = line["about"].text().value_or("");
        point.unit = line["unit"].text().value_or("");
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
        if (!point.hidden) point.role = value_named(role_names, point.name).value_or(Role::none);
        if (point.readable) point.range = in_log ? declared.record_range : point.field.range;
        if (in_log && point.field.range.count > 0 && !point.range.contains(point.field.range)) {
            line.error(fmt::format("{} lies outside its record; fix at, or the log's step", declared.member.name));
        }
        point.example = read_value(line["example"], point.field);
        const bool energy = register_map_.groups[point.group].name == "energy" &&
                            (point.unit == "kWh" || point.unit == "kvarh" || point.unit == "kVAh");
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

    /// Collects the addresses that a read may span: the mapping's `readable` ranges, and every readable point that is
    /// not optional.
    void read_readable_ranges() {
        std::vector<modbus::RegisterRange> safe;
        for (const auto& entry : file_["readable"].list()) {
            if (!entry.is_map_of("at count table when whole") || !when_holds(entry, scopes_.options)) continue;
            const auto table =
                (entry["table"] ? entry : file_)["table"].choice(modbus::table_names, modbus::Table::holding);
            const int at =
                offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
            const modbus::RegisterRange range{
                table, at, read_constant(entry["count"], scopes_.options, 1, 65536 - at).value_or(1)};
            if (safe.size() >= 500 || at < 0)
                return entry.error("this range is below address 0, or one of over 500; fix it");
            safe.push_back(range);
            const bool whole = entry["whole"].boolean().value_or(false);
            for (auto& point : register_map_.points) {
                if (whole && range.contains(point.range) && point.range.count > 0) point.range = range;
                if (!point.readable && range.overlaps(point.field.range)) {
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

    yaml::Reader file_;
    RegisterMap& register_map_;
    yaml::Problems& problems_;
    Scopes scopes_;
    yaml::Node defaults_{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
    int offset_ = 0;  ///< the mapping's `offset`, which is added to every address
    size_t parse_cost_ = 0;
    std::vector<DeclaredPoint> declared_;
    std::vector<yaml::Position> positions_;  ///< where each point is in the file
    std::map<std::string, size_t> point_indexes_;
    KeyUsage key_usage_;
    std::set<size_t> overlays_;  ///< the points that have `overlay: true`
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

RegisterMapPtr read_register_map(const yaml::Node& root, const ModelInfo& model, const Options& options,
                                 yaml::Problems& problems) {
    const auto errors = problems.error_count();
    auto register_map = std::make_shared<RegisterMap>();
    register_map->model = model;
    register_map->options = options;
    RegisterMapReader(root, *register_map, problems).read();
    return problems.error_count() == errors ? register_map : nullptr;
}

bool is_standard_group(const std::string& name) { return standard_group_rates().contains(name); }

}  // namespace meterbridge::model
