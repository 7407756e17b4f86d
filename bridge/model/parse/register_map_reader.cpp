#include "bridge/model/parse/register_map_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/model/parse/register_map_check.h"
#include "bridge/model/parse/write_reader.h"

namespace meterbridge::model {
namespace {

constexpr size_t max_points = 10'000;
/// Runs and blocks multiply a line's values; this keeps a small file from becoming a huge profile.
constexpr size_t max_values = 100'000;

const std::string& point_keys() {
    static const auto keys = fmt::format(
        "{} orders formula counter when optional hidden overlay primary access function write hint needs write_only "
        "secret changes rebases steps",
        field_keys);
    return keys;
}

const std::map<std::string, Rate>& standard_rates() {
    static const std::map<std::string, Rate> rates{
        {"live", 5s},    {"status", 2s},      {"energy", 30s}, {"quality", 30s},     {"demand", 1min},
        {"events", 30s}, {"settings", 10min}, {"history", 1h}, {"harmonics", Off()}, {"info", OnConnecting()}};
    return rates;
}

/// `voltage_thd_l1` becomes `Voltage THD L1`.
std::string title_from(const std::string& name) {
    static const std::set<std::string> capitals{"l1",  "l2", "l3", "l12", "l23", "l31", "n",
                                                "thd", "ct", "pt", "id",  "rms", "co2", "pf"};
    auto words = split(name, '_');
    for (auto& word : words)
        word = capitals.contains(word) ? upper_case(word) : word == "avg" ? "average" : word == "ll" ? "L-L" : word;
    const auto title = joined(words, " ");
    return upper_case(title.substr(0, 1)) + title.substr(1);
}

/// Names all points first, so that an expression may use one that is declared further down.
class RegisterMapReader {
public:
    RegisterMapReader(const yaml::Node& root, RegisterMap& register_map, yaml::Problems& problems)
        : file_(&root, problems), register_map_(register_map), problems_(problems), scopes_(scopes_for("")) {
        for (const auto* key : {"table", "type", "word_order"}) {
            if (file_[key]) defaults_.items.push_back(file_[key].node());
        }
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
        read_readable();
        if (const auto identify = file_["identify"]; identify.is_map_of("sure likely")) {
            register_map_.sure = read_expression(identify["sure"], scopes_.points);
            register_map_.likely = read_expression(identify["likely"], scopes_.points);
        }
        if (problems_.error_count() != errors) return;
        if (register_map_.readable.empty())
            return groups.error("no point is sure to be readable; add one that is not optional");
        link_register_map(register_map_, places_, overlays_, problems_);
    }

private:
    /// A point that has its name and its line.
    struct Draft {
        yaml::Node line;
        ExpandedName member;
        size_t group = 0;
        std::string record;  ///< in a log: what precedes the names of its record's fields
        modbus::RegisterRange record_range;
        const yaml::Node* own = nullptr;  ///< the line as written
    };

    Scopes scopes_for(const std::string& record) const {
        using Meaning = std::optional<std::variant<Value, size_t>>;
        const auto option = [this](const std::string& name) {
            const auto found = register_map_.options.find(name);
            return found == register_map_.options.end() ? Meaning() : Meaning(found->second);
        };
        const auto point = [this, option, record](const std::string& name) {
            const auto found = indexes_.contains(record + name) ? indexes_.find(record + name) : indexes_.find(name);
            return found == indexes_.end() ? option(name) : Meaning(found->second);
        };
        const auto names = [this](bool points) {
            Strings all;
            for (const auto& [name, value] : register_map_.options) all.push_back(name);
            for (auto named = indexes_.begin(); points && named != indexes_.end(); ++named) all.push_back(named->first);
            return all;
        };
        return {{option, [names] { return names(false); }}, {point, [names] { return names(true); }}};
    }

    bool is_too_large() const { return values_ > max_values || drafts_.size() > max_points; }

    size_t group_named(const std::string& name) {
        if (const auto known = register_map_.find_group(name)) return *known;
        const auto standard = standard_rates().find(name);
        register_map_.groups.push_back({name, standard == standard_rates().end() ? Rate(1min) : standard->second, {}});
        return register_map_.groups.size() - 1;
    }

    void declare_group(const yaml::Reader& entry) {
        const auto name = lower_case(entry.node().key);
        if (!is_identifier(name) || name == "all" || register_map_.groups.size() >= 64) {
            return problems_.error(
                entry.node().key_where,
                "this cannot be a group; have 64 at most, named in lower case, digits and _, and none \"all\"");
        }
        const auto group = group_named(name);
        if (entry["every"]) register_map_.groups[group].rate = read_rate(entry["every"]);
        const auto before = drafts_.size();
        for (const auto& item : entry.list()) declare_lines(item, defaults_, Draft{{}, {}, group, {}, {}});
        if (drafts_.size() == before) register_map_.groups.pop_back();  // these options leave it empty
    }

    void declare_lines(const yaml::Reader& entry, const yaml::Node& outer, const Draft& place) {
        if (is_too_large() || problems_.is_full()) return;
        if (!entry.is_map_of(entry["points"] ? point_keys() + " points every" : point_keys())) return;
        auto line = with_defaults(entry.node(), outer);
        values_ += count_values(line);
        for (const auto& item : entry["points"].list()) declare_lines(item, line, place);
        if (entry["points"]) return;
        const auto name = entry.required("name", "voltage_l1").text();
        if (!name) return;
        const auto members = expand_name_pattern(*name);
        if (!members) return entry["name"].error(members.error().message);
        for (const auto& member : *members) {
            if (is_too_large() || problems_.is_full()) return;
            Draft draft{line, member, place.group, place.record, place.record_range, &entry.node()};
            substitute_pattern(draft.line, member);
            values_ += count_values(draft.line);
            if (applies(yaml::Reader(&draft.line, problems_), scopes_.options))
                declare(std::move(draft), entry["name"]);
        }
    }

    void declare(Draft draft, const yaml::Reader& name) {
        const auto& own = draft.member.name;
        if (!is_identifier(own) || (own == "time" && draft.record.empty()) || register_map_.options.contains(own)) {
            return name.error(
                fmt::format("{} cannot be a point's name; use up to 64 of a-z, 0-9 and _, starting with a letter, and "
                            "neither \"time\" nor an option's name",
                            in_quotes(own)));
        }
        const auto [first, fresh] = indexes_.emplace(draft.record + own, drafts_.size());
        if (!fresh)
            return name.error(
                fmt::format("{} is also the name of a point on line {}; rename one", own, places_[first->second].line));
        places_.push_back(draft.line.where);
        drafts_.push_back(std::move(draft));
    }

    void declare_log(const yaml::Reader& entry) {
        if (!entry.is_map_of("at records step identity fields when table") || !applies(entry, scopes_.options)) return;
        AlarmLogSpec log{group_named("events"), {}, {}, {}};
        yaml::Node defaults{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
        if (entry["table"]) defaults.items.push_back(entry["table"].node());
        defaults = with_defaults(defaults, defaults_);
        const auto table =
            yaml::Reader(&defaults, problems_)["table"].choice(modbus::table_names, modbus::Table::holding);
        const int start =
            offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
        const int step = read_constant(entry.required("step", "7"), scopes_.options, 1, 125).value_or(125);
        const int records = read_constant(entry.required("records", "10"), scopes_.options, 1, 200).value_or(1);
        for (int record = 0; record < records; ++record) {
            const Draft place{
                {}, {}, log.group, fmt::format("log.{}.", record + 1), {table, start + record * step, step}};
            auto index = drafts_.size();
            for (const auto& item : entry.required("fields", "[...]").list()) declare_lines(item, defaults, place);
            auto& points = log.records.emplace_back();
            for (; index < drafts_.size(); ++index) points.push_back(index);
        }
        for (const auto index : log.records.front()) log.fields.push_back(drafts_[index].member.name);
        if (std::ranges::count(log.fields, "time") == 0) return entry.error("the log has no field named time; add one");
        for (const auto& item : entry["identity"].list()) log.identity.push_back(item.keyword(log.fields).value_or(0));
        for (size_t i = 0; !entry["identity"] && i < log.fields.size(); ++i) log.identity.push_back(i);
        register_map_.log = std::move(log);
    }

    /// Of a faulty run, only the first faulty point is reported.
    void read_points() {
        std::set<const yaml::Node*> faulty;
        for (const auto& draft : drafts_) {
            const auto errors = problems_.error_count();
            register_map_.points.push_back(faulty.contains(draft.own) || problems_.is_full() ? Point()
                                                                                             : read_point(draft));
            if (problems_.error_count() != errors) faulty.insert(draft.own);
        }
    }

    Point read_point(const Draft& draft) {
        const yaml::Reader line(&draft.line, problems_);
        const auto flag = [&](std::string_view key) { return line[key].boolean().value_or(false); };
        const auto index = register_map_.points.size();
        const bool in_log = !draft.record.empty();
        const auto scopes = in_log ? scopes_for(draft.record) : scopes_;
        Point point;
        point.name = draft.record + draft.member.name;
        point.title = line["title"].text().value_or(title_from(draft.member.name));
        point.about = line["about"].text().value_or("");
        point.unit = line["unit"].text().value_or("");
        point.group = draft.group;
        point.hidden = in_log || flag("hidden");
        point.optional = flag("optional");
        point.primary = line["primary"].boolean();
        point.readable = !line["steps"] && !flag("write_only") && !flag("secret");
        if (const auto errors = problems_.error_count(); !line["steps"]) {
            point.field = read_field(line, draft.member, in_log ? draft.record_range.address : offset_, scopes);
            if (problems_.error_count() == errors) refuse_idle_keys({draft.own, problems_}, line, point.field);
        }
        point.kind = point.field.kind;
        if (!point.hidden) point.role = value_named(role_names, point.name).value_or(Role::none);
        if (point.readable) point.range = in_log ? draft.record_range : point.field.range;
        if (in_log && point.field.range.count > 0 && !point.range.contains(point.field.range)) {
            line.error(fmt::format("{} lies outside its record; mend at, or the log's step", draft.member.name));
        }
        point.example = read_value(line["example"], point.field);
        const bool energy = register_map_.groups[point.group].name == "energy" &&
                            (point.unit == "kWh" || point.unit == "kvarh" || point.unit == "kVAh");
        if (point.field.kind == Kind::number && !line["counter"].is_off()) {
            point.counter = line["counter"].choice(counter_names, energy ? Counter::rising : Counter::no);
        }
        if (line["access"] || line["write"] || !point.readable)
            point.write = read_write(line, point, index, offset_, register_map_.model, scopes);
        if (flag("overlay")) overlays_.insert(index);
        if (point.is_published()) register_map_.groups[point.group].points.push_back(index);
        return point;
    }

    void read_readable() {
        std::vector<modbus::RegisterRange> safe;
        for (const auto& entry : file_["readable"].list()) {
            if (!entry.is_map_of("at count table when whole") || !applies(entry, scopes_.options)) continue;
            const auto table =
                (entry["table"] ? entry : file_)["table"].choice(modbus::table_names, modbus::Table::holding);
            const int at =
                offset_ + read_constant(entry.required("at", "0x0000"), scopes_.options, 0, 65535).value_or(0);
            const modbus::RegisterRange range{
                table, at, read_constant(entry["count"], scopes_.options, 1, 65536 - at).value_or(1)};
            if (safe.size() >= 500 || at < 0)
                return entry.error("this range is below address 0, or one of over 500; mend it");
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
        register_map_.readable = modbus::united(safe, true);
    }

    yaml::Reader file_;
    RegisterMap& register_map_;
    yaml::Problems& problems_;
    Scopes scopes_;
    yaml::Node defaults_{yaml::Node::Kind::map, {}, {}, {}, {}, {}};
    int offset_ = 0;
    size_t values_ = 0;
    std::vector<Draft> drafts_;
    std::vector<yaml::Position> places_;
    std::map<std::string, size_t> indexes_;
    std::set<size_t> overlays_;
};

}  // namespace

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

}  // namespace meterbridge::model
