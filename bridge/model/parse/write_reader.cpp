#include "bridge/model/parse/write_reader.h"

#include <fmt/core.h>

namespace meterbridge::model {
namespace {

/// Chooses the step's function, and checks that the meter can take it.
void finish_step(WriteStep& step, const yaml::Reader& line, const ModelInfo& model) {
    const bool coil = step.range.table == modbus::Table::coil;
    if (!coil && step.range.table != modbus::Table::holding) {
        line.error(
            "only holding registers and coils can be written; remove access, or add write: {table: holding, at: ...}");
    }
    const int single = coil ? 5 : 6;
    const int multiple = coil ? 15 : 16;
    const bool singly =
        model.functions.contains(single) && (step.range.count == 1 || !model.functions.contains(multiple));
    const auto function = static_cast<int>(line["function"].integer(5, 16).value_or(singly ? single : multiple));
    step.function = static_cast<uint8_t>(function);
    if ((function != single && function != multiple) || !model.functions.contains(function)) {
        line.error(
            fmt::format("this write needs function {} or {}, and one that the meter takes; mend function or functions",
                        single, multiple));
    }
    if (step.range.count == 0 || step.range.address < 0 || step.range.end() > 65536 ||
        (function == multiple && step.range.count > model.limits.write)) {
        line.error(
            fmt::format("this write has {} registers at {}; a request takes 1 to {}, within the addresses 0 to 0xFFFF",
                        step.range.count, step.range.address, model.limits.write));
    }
}

WriteStep read_plain_step(const yaml::Reader& line, const Point& point, size_t index, int base, const Scope& options) {
    WriteArgument input{"", point.unit, point.field, {}, line["secret"].boolean().value_or(false), {}, {}};
    if (point.readable) input.read_back = index;
    if (point.field.formula || point.field.kind == Kind::spectrum) {
        line["access"].error("a formula or a spectrum cannot be written; remove access");
    }
    if (const auto target = line["write"]; target.is_map_of("at table on off")) {
        auto& range = input.field.range;
        if (const auto at = read_constant(target["at"], options, 0, 65535)) range.address = base + *at;
        range.table = target["table"].choice(
            modbus::table_names, modbus::holds_bits(range.table) ? modbus::Table::coil : modbus::Table::holding);
        if (target["on"] || target["off"] || range.table == modbus::Table::coil) {
            if (point.field.kind != Kind::boolean)
                target.error("only a bool is written to a coil or with codes; remove them");
            const auto code = [&](std::string_view key, int fallback) {
                return static_cast<uint16_t>(target[key].integer(0, 65535).value_or(fallback));
            };
            input.codes = {code("on", 1), code("off", 0)};
            range.count = 1;
        }
    }
    return {input.field.range, 0, {}, {input}};
}

/// Appends the inputs of one line of `fields` to the step. They take what they lack from the action's `line`.
void read_inputs(const yaml::Reader& entry, const yaml::Reader& line, WriteStep& step, const Scopes& scopes) {
    if (!entry.is_map_of(fmt::format("{} default secret", field_keys))) return;
    const auto members = expand_name_pattern(entry.required("name", "value").text().value_or("value"));
    if (!members) return entry["name"].error(members.error().message);
    for (auto member : *members) {
        if (step.range.count > 125) return;  // reported with the step
        auto node = entry.node();
        substitute_pattern(node, member);
        std::erase_if(node.items, [](const yaml::Node& item) { return item.key == "at" || item.key == "table"; });
        node.items.push_back({yaml::Node::Kind::scalar, node.where, "0", {}, "at", node.where});
        if (!entry["word_order"] && line["word_order"]) node.items.push_back(line["word_order"].node());
        const yaml::Reader own(&node, entry.problems());
        member.ordinal = 0;
        WriteArgument input;
        input.name = member.name;
        input.unit = own["unit"].text().value_or("");
        input.field = read_field(own, member, step.range.end(), scopes);
        input.fallback = read_value(own["default"], input.field);
        input.secret = own["secret"].boolean().value_or(false);
        if (const auto named = scopes.points.resolve(input.name); named && !input.secret && named->index() == 1) {
            input.read_back = std::get<size_t>(*named);
        }
        step.range.count = input.field.range.end() - step.range.address;
        step.inputs.push_back(std::move(input));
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
    for (const auto& fields : entry["fields"].list()) read_inputs(fields, line, step, scopes);
    return step;
}

}  // namespace

WriteSpec read_write(const yaml::Reader& line, const Point& point, size_t index, int base, const ModelInfo& model,
                     const Scopes& scopes) {
    WriteSpec write;
    write.access = line.required("access", "settings").choice(access_names, Access::calibration);
    write.is_action = static_cast<bool>(line["steps"]);
    write.rebases = line["rebases"].boolean().value_or(point.name == "ct_ratio" || point.name == "pt_ratio");
    if (line["changes"].keyword({"address", "baud", "format"})) write.changes = lower_case(line["changes"].node().text);
    write.hint = line["hint"].text().value_or("");
    write.needs = read_expression(line["needs"], scopes.points);
    if (!write.is_action) {
        finish_step(write.steps.emplace_back(read_plain_step(line, point, index, base, scopes.options)), line, model);
    }
    for (const auto& entry : line["steps"].list()) {
        if (!entry.is_map_of("at table function value fields")) continue;
        finish_step(write.steps.emplace_back(read_action_step(entry, line, base, scopes)), entry, model);
    }
    if (write.steps.empty()) line["steps"].expected("[{at: 0x0000, value: 1}]");
    return write;
}

}  // namespace meterbridge::model
