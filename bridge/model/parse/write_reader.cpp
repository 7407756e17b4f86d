#include "bridge/model/parse/write_reader.h"

#include <fmt/core.h>

namespace meterbridge::model {
namespace {

/// Chooses the step's Modbus function code, and checks that the meter supports the function and the size of the write.
void finish_step(WriteStep& step, const yaml::Reader& line, const ModelInfo& model) {
    const bool coil = step.range.table == modbus::Table::coil;
    if (!coil && step.range.table != modbus::Table::holding) {
        line.error(
            "only holding registers and coils can be written; remove access, or add write: {table: holding, at: ...}");
    }
    const int single = coil ? 5 : 6;
    const int multiple = coil ? 15 : 16;
    const bool prefer_single =
        model.functions.contains(single) && (step.range.count == 1 || !model.functions.contains(multiple));
    const auto function = static_cast<int>(line["function"].integer(5, 16).value_or(prefer_single ? single : multiple));
    step.function = static_cast<uint8_t>(function);
    if ((function != single && function != multiple) || !model.functions.contains(function)) {
        line.error(
            fmt::format("this write needs function {} or {}, and one that the meter takes; fix function or functions",
                        single, multiple));
    }
    if (step.range.count == 0 || step.range.address < 0 || step.range.end() > 65536 ||
        (function == multiple && step.range.count > model.limits.write)) {
        line.error(
            fmt::format("this write has {} registers at {}; a request takes 1 to {}, within the addresses 0 to 0xFFFF",
                        step.range.count, step.range.address, model.limits.write));
    }
}

/// The single step that writes an ordinary point. It goes to the address that the point is read from, unless the key
/// `write` gives another.
WriteStep read_point_step(const yaml::Reader& line, const Point& point, size_t index, int base, const Scope& options) {
    WriteArgument argument{"", point.unit, point.field, {}, line["secret"].boolean().value_or(false), {}, {}};
    if (point.readable) argument.read_back = index;
    if (point.field.formula || point.field.kind == Kind::spectrum) {
        line["access"].error("a formula or a spectrum cannot be written; remove access");
    }
    if (const auto target = line["write"]; target.is_map_of("at table on off")) {
        auto& range = argument.field.range;
        if (const auto at = read_constant(target["at"], options, 0, 65535)) range.address = base + *at;
        range.table = target["table"].choice(
            modbus::table_names, modbus::holds_bits(range.table) ? modbus::Table::coil : modbus::Table::holding);
        if (target["on"] || target["off"] || range.table == modbus::Table::coil) {
            if (point.field.kind != Kind::boolean)
                target.error("only a bool is written to a coil or with codes; remove them");
            const auto code = [&](std::string_view key, int fallback) {
                return static_cast<uint16_t>(target[key].integer(0, 65535).value_or(fallback));
            };
            argument.codes = {code("on", 1), code("off", 0)};
            range.count = 1;
        }
    }
    return {argument.field.range, 0, {}, {argument}};
}

/// Appends to `step` the arguments that `entry`, an item of an action's `fields`, declares. They inherit `word_order`
/// from the action's `line`.
void read_arguments(const yaml::Reader& entry, const yaml::Reader& line, WriteStep& step, const Scopes& scopes) {
    if (!entry.is_map_of(fmt::format("{} default secret", field_keys))) return;
    const auto members = expand_name_pattern(entry.required("name", "value").text().value_or("value"));
    if (!members) return entry["name"].error(members.error().message);
    for (auto member : *members) {
        if (step.range.count > 125) return;  // too long for any request, which finish_step reports
        auto node = entry.node();
        substitute_pattern(node, member);
        // Each argument directly follows the one before it. So read it as a lone point with `at: 0`, and with the end
        // of the step so far as its base address.
        std::erase_if(node.items, [](const yaml::Node& item) { return item.key == "at" || item.key == "table"; });
        node.items.push_back({yaml::Node::Kind::scalar, node.where, "0", {}, "at", node.where});
        if (!entry["word_order"] && line["word_order"]) node.items.push_back(line["word_order"].node());
        const yaml::Reader field_line(&node, entry.problems());
        member.ordinal = 0;
        WriteArgument argument;
        argument.name = member.name;
        argument.unit = field_line["unit"].text().value_or("");
        argument.field = read_field(field_line, member, step.range.end(), scopes);
        argument.default_value = read_value(field_line["default"], argument.field);
        argument.secret = field_line["secret"].boolean().value_or(false);
        // If a point has the same name as the argument, reading that point confirms the write.
        const auto binding = scopes.points.resolve(argument.name);
        if (binding && std::holds_alternative<size_t>(*binding) && !argument.secret) {
            argument.read_back = std::get<size_t>(*binding);
        }
        step.range.count = argument.field.range.end() - step.range.address;
        step.inputs.push_back(std::move(argument));
    }
}

WriteStep read_action_step(const yaml::Reader& entry, const yaml::Reader& line, int base, const Scopes& scopes) {
    WriteStep step;
    step.range.table = entry["table"].choice(modbus::table_names, modbus::Table::holding);
    step.range.address = base + read_constant(entry.required("at", "0x0000"), scopes.options, 0, 65535).value_or(0);
    if (static_cast<bool>(entry["value"]) == static_cast<bool>(entry["fields"])) {
        entry.error("a step has either a value or fields; give one of them");
    }
    for (const auto& word : entry["value"].list()) {
        step.constant.push_back(static_cast<uint16_t>(read_constant(word, scopes.options, 0, 65535).value_or(0)));
        ++step.range.count;
    }
    for (const auto& fields : entry["fields"].list()) read_arguments(fields, line, step, scopes);
    return step;
}

}  // namespace

WriteSpec read_write(const yaml::Reader& line, const Point& point, size_t index, int base, const ModelInfo& model,
                     const Scopes& scopes) {
    WriteSpec write;
    write.access = line.required("access", "settings").choice(access_names, Access::calibration);
    write.is_action = static_cast<bool>(line["steps"]);
    write.moves_counters = line["rebases"].boolean().value_or(point.name == "ct_ratio" || point.name == "pt_ratio");
    if (line["changes"].keyword({"address", "baud", "format"})) write.changes = lower_case(line["changes"].node().text);
    write.hint = line["hint"].text().value_or("");
    write.needs = read_expression(line["needs"], scopes.points);
    if (!write.is_action) {
        write.steps.push_back(read_point_step(line, point, index, base, scopes.options));
        finish_step(write.steps.back(), line, model);
    }
    for (const auto& entry : line["steps"].list()) {
        if (!entry.is_map_of("at table function value fields")) continue;
        write.steps.push_back(read_action_step(entry, line, base, scopes));
        finish_step(write.steps.back(), entry, model);
    }
    if (write.steps.empty()) line["steps"].expected("[{at: 0x0000, value: 1}]");
    return write;
}

}  // namespace meterbridge::model
