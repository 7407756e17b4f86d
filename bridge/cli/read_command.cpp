// `meterbridge read`: reads one device once and prints its values, or with `--raw` its registers, as a table or as
// JSON.

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "bridge/cli/columns.h"
#include "bridge/cli/overhear.h"
#include "bridge/cli/target.h"
#include "bridge/commissioning/raw.h"
#include "bridge/config/listening.h"
#include "bridge/payload/payloads.h"
#include "bridge/poll/alarm_log.h"

namespace meterbridge::cli {
namespace {

struct ReadOptions {
    TargetOptions target;
    Strings names;
    bool json = false;
    std::string raw;
    std::string table = "holding";
    int register_size = 2;
};

/// The points to show, by group index. An empty set means the whole group.
using Selection = std::map<size_t, std::set<size_t>>;

// The JSON of this subcommand is joined from text instead of being built with nlohmann::ordered_json. Nearly every
// value comes from a meter and must keep the digits that model::to_json gives it. The library would print 230 as 230.0
// and 0.00005 as 5e-05, and it has no way to insert a number that is already formatted.

/// `"key":value`, where `json_value` is already JSON.
std::string json_member(std::string_view key, const std::string& json_value) {
    return model::json_string(key) + ":" + json_value;
}
std::string json_object(const Strings& members) { return "{" + joined(members, ",") + "}"; }
std::string json_array(const Strings& items) { return "[" + joined(items, ",") + "]"; }

bool has_alarm_log(const model::RegisterMap& register_map, size_t group) {
    return register_map.log && register_map.log->group == group;
}

/// Resolves the names on the command line: groups, points or `all`. Without names, selects the groups that are on.
Expected<Selection> select_points(const config::BusDevice& device, const Strings& names) {
    const auto& register_map = *device.register_map;
    Selection selection;
    std::set<size_t> whole_groups;
    Strings known_names{"all"};
    for (size_t group = 0; group < register_map.groups.size(); ++group) {
        if (register_map.groups[group].points.empty() && !has_alarm_log(register_map, group)) continue;
        known_names.push_back(register_map.groups[group].name);
        const auto selects_group = [&](const std::string& name) {
            return lower_case(name) == "all" || lower_case(name) == known_names.back();
        };
        if (names.empty() ? device.is_updated_regularly(group) : std::ranges::any_of(names, selects_group))
            whole_groups.insert(group);
    }
    for (const auto& name : names) {
        if (std::ranges::count(known_names, lower_case(name)) > 0) continue;
        const auto point = register_map.find_point(lower_case(name));
        if (point && !register_map.points[*point].readable)
            return tl::unexpected(Error{name + " can only be written; leave it out"});
        if (point) {
            selection[register_map.points[*point].group].insert(*point);
            continue;
        }
        for (const auto& other : register_map.points) {
            if (other.is_published()) known_names.push_back(other.name);
        }
        return tl::unexpected(Error{fmt::format("{} has no group or point {}; {}", register_map.model.name,
                                                in_quotes(name), suggest(name, known_names))});
    }
    for (const auto group : whole_groups) selection[group].clear();
    if (selection.empty()) return tl::unexpected(Error{"every group of this device is off; name one, or all"});
    return selection;
}

/// Collects the output group by group, both as JSON and as a table.
struct ReadOutput {
    Strings members;
    std::vector<Strings> rows;
    std::string log;

    void add(const commissioning::GroupResult& answer, const std::set<size_t>& chosen) {
        const auto& reading = answer.reading;
        const auto device = std::dynamic_pointer_cast<const config::BusDevice>(reading.device);
        const auto& register_map = *device->register_map;
        const auto& group = register_map.groups[reading.group];
        Strings values{json_member("time", model::json_string(format_utc(reading.time)))};
        if (!group.points.empty()) rows.push_back({group.name});
        for (size_t i = 0; i < group.points.size(); ++i) {
            if (!chosen.empty() && !chosen.contains(group.points[i])) continue;
            const auto& point = register_map.points[group.points[i]];
            const auto& value = reading.values[i];
            values.push_back(json_member(point.name, model::to_json(value)));
            rows.push_back(
                {"  " + point.name, printable(model::to_text(value)), model::is_known(value) ? point.unit : ""});
        }
        members.push_back(json_member(group.name, json_object(values)));
        if (chosen.empty() && !device->listen_only && has_alarm_log(register_map, reading.group))
            add_log(poll::read_log(device, answer.registers, reading.time));
    }

    void print(bool json) const {
        if (json && !members.empty()) fmt::print("{}\n", json_object(members));
        if (!json) fmt::print("{}{}", format_columns(rows, "<><"), log);
    }

    void add_log(const std::vector<poll::LogRecord>& records) {
        Strings events;
        std::vector<Strings> table;
        for (const auto& record : records) {
            events.push_back(payload::event_payload(record.event));
            // The first row holds the field names. Each row starts with an empty cell, which indents the table.
            if (table.empty()) {
                table.push_back({""});
                for (const auto& field : record.event.fields) table[0].push_back(field.first);
            }
            table.push_back({""});
            for (const auto& field : record.event.fields)
                table.back().push_back(printable(model::to_text(field.second)));
        }
        members.push_back(json_member("alarm_log", json_array(events)));
        log = "alarm log\n" + (table.empty() ? "  no records\n" : format_columns(table, "<"));
    }
};

Exit read_groups(const ReadOptions& options, const Target& target, const Selection& selection,
                 commissioning::DeviceReader& reader) {
    const auto& device = target.device;
    ReadOutput output;
    Strings failures;
    bool any_known = false;
    for (const auto& [group, chosen] : selection) {
        const auto answer = reader.read_group(device, group, config::wire_cost(target.bus, *device));
        if (!answer) {
            failures.push_back(answer.error().message);
            break;
        }
        output.add(*answer, chosen);
        any_known |= answer->reading.values.empty() || std::ranges::any_of(answer->reading.values, model::is_known);
        if (!answer->complete) {
            failures.push_back(fmt::format("part of {} got no answer, and is null; check the model and the wiring",
                                           device->register_map->groups[group].name));
        }
    }
    if (const auto error = reader.check_for_second_master(target.bus.settings.port_settings.port.protocol))
        return fail(Exit::failed, device->name() + ": " + error->message);
    if (!any_known && failures.empty())
        failures.emplace_back("no value could be read; check the model and its options with `meterbridge doctor`");
    output.print(options.json);
    for (const auto& failure : failures) fail(Exit::failed, device->name() + ": " + failure);
    return failures.empty() ? Exit::done : Exit::failed;
}

Exit overhear_groups(const ReadOptions& options, const Target& target, const Selection& selection) {
    std::vector<size_t> wanted;
    for (const auto& [group, chosen] : selection) {
        for (const auto point : target.device->register_map->groups[group].points) {
            if (chosen.empty() || chosen.contains(point)) wanted.push_back(point);
        }
    }
    const auto readings = overhear(target, wanted, options.target.line.trace);
    if (!readings) return fail(Exit::failed, target.device->name() + ": " + readings.error().message);
    ReadOutput output;
    for (const auto& [group, chosen] : selection) output.add({(*readings)[group]}, chosen);
    output.print(options.json);
    return Exit::done;
}

Exit dump_registers(const modbus::RegisterRange& range, bool json, commissioning::DeviceReader& reader) {
    const auto words = commissioning::read_raw(reader, range);
    if (!words) return fail(Exit::failed, words.error().message);
    const auto names = commissioning::raw_decoding_names(range.table);
    std::vector<Strings> rows{{"address", ""}};
    std::ranges::copy(names, std::back_inserter(rows[0]));
    Strings objects;
    const int width = modbus::words_per_address(range.table);
    for (int word = range.address; word < range.end(); word += width) {
        const int address = word / width;
        const auto values = commissioning::raw_decodings(*words, range.table, word);
        auto& row = rows.emplace_back(Strings{fmt::format("0x{:04X}", address), std::to_string(address)});
        Strings members{json_member("address", std::to_string(address))};
        if (!words->contains(word)) row.emplace_back("refused");
        for (size_t i = 0; i < names.size(); ++i) {
            row.push_back(model::is_known(values[i]) ? model::to_text(values[i]) : "");
            members.push_back(json_member(names[i], model::to_json(values[i])));
        }
        objects.push_back(json_object(members));
    }
    fmt::print("{}", json ? json_array(objects) + "\n" : format_columns(rows, ">"));
    return Exit::done;
}

Exit read_device(const ReadOptions& options) {
    const bool raw = !options.raw.empty();
    const auto target = find_target(options.target, !raw);
    if (!target) return Exit::usage;

    const auto range =
        commissioning::parse_register_range(options.raw, value_named(modbus::table_names, options.table).value());
    if (raw && !range) return fail(Exit::usage, range.error().message);
    const auto selection = raw ? Selection() : select_points(*target->device, options.names);
    if (!selection) return fail(Exit::usage, selection.error().message);
    if (target->is_listen_only() && raw) {
        return fail(Exit::usage, config::listen_only_refusal(target->bus.settings.name) +
                                     "; `meterbridge scan --listen` shows which registers that master reads");
    }
    if (target->is_listen_only()) return overhear_groups(options, *target, *selection);
    const auto client = open_line(*target, options.target.line.trace);
    if (!client) return fail(Exit::failed, client.error().message);
    const Clock clock;
    auto reader = commissioning::make_reader(**client, target->bus.settings.port_settings, *target->device, clock);
    if (!raw) return read_groups(options, *target, *selection, reader);
    return dump_registers(options.register_size == 4 ? modbus::as_wide(*range) : *range, options.json, reader);
}

}  // namespace

void add_read_command(CLI::App& app) {
    const auto options = std::make_shared<ReadOptions>();
    auto* command = add_subcommand(app, "read", "Read one device once, without a broker",
                                   [options] { return read_device(*options); });
    auto* names =
        command->add_option("names", options->names, "Groups, points or all (default: the groups that are on)")
            ->type_name("NAME");
    add_target_options(*command, options->target);
    command->add_flag("--json", options->json, "Print JSON in place of a table");
    auto* raw = command->add_option("--raw", options->raw, "Show these registers in each plausible decoding")
                    ->type_name("RANGE")
                    ->excludes(names);
    command->add_option("--table", options->table, "For --raw (default: holding)")
        ->transform(CLI::IsMember(all_names(modbus::table_names), CLI::ignore_case))
        ->needs(raw);
    command->add_option("--register-size", options->register_size, "For --raw: the bytes at each address (default: 2)")
        ->check(CLI::IsMember({2, 4}))
        ->needs(raw);
    command->footer(
        "  meterbridge read --config meterbridge.yaml --device main live energy\n"
        "  meterbridge read --port /dev/serial/by-id/ADAPTER --model MODEL --address 1 voltage_l1 --json\n"
        "  meterbridge read --port /dev/serial/by-id/ADAPTER --address 1 --raw 0x0000-0x001F --table input");
}

}  // namespace meterbridge::cli
