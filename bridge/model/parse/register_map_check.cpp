#include "bridge/model/parse/register_map_check.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::model {
namespace {

class Linker {
public:
    Linker(RegisterMap& register_map, const std::vector<yaml::Position>& places, yaml::Problems& problems)
        : register_map_(register_map), places_(places), problems_(problems), done_(register_map.points.size()) {}

    void link(size_t index) {
        if (done_[index]) return;
        if (const auto again = std::ranges::find(path_, index); again != path_.end() || path_.size() > longest_chain) {
            Strings names;
            for (auto step = again; step != path_.end(); ++step) names.push_back(register_map_.points[*step].name);
            return report(index, names.empty() ? "ends a chain of over 16 points; shorten it"
                                               : fmt::format("depends on itself ({} -> {}); break the circle",
                                                             joined(names, " -> "), names[0]));
        }
        path_.push_back(index);
        auto& point = register_map_.points[index];
        std::set<size_t> sources;
        std::set<size_t> depends;
        gather(index, point.field.formula, sources, depends);
        gather(index, point.field.scale, depends, depends);
        gather(index, point.field.word_order, depends, depends);
        if (sources.size() + depends.size() > 64) {
            report(index, "is worked out from over 64 points; simplify it");
        } else {
            point.sources.assign(sources.begin(), sources.end());
            point.depends.assign(depends.begin(), depends.end());
        }
        path_.pop_back();
        done_[index] = true;
    }

    void link_write(size_t index, WriteSpec& write) {
        std::set<size_t> needed;
        for (const auto* input : write.inputs()) {
            const auto& field = input->field;
            for (const auto* expression : {&field.scale, &field.word_order, &field.min, &field.max}) {
                gather(index, *expression, needed, needed);
            }
            if (input->read_back) require_readable(index, *input->read_back);
            const auto covers = [&](const modbus::RegisterRange& safe) { return safe.contains(field.range); };
            if (input->is_partial() && std::ranges::none_of(register_map_.readable, covers)) {
                report(index, "is part of a register that cannot be read first; write the whole register, with codes");
            }
        }
        write.prerequisites.assign(needed.begin(), needed.end());
    }

    void report(size_t index, std::string_view message) {
        problems_.error(places_[index], fmt::format("{} {}", register_map_.points[index].name, message));
    }

private:
    static constexpr size_t longest_chain = 16;

    void require_readable(size_t index, size_t other) {
        if (register_map_.points[other].readable) return;
        report(index, fmt::format("needs {}, which is write-only; use a point that can be read",
                                  register_map_.points[other].name));
    }

    void gather(size_t index, const Expression& expression, std::set<size_t>& values, std::set<size_t>& scales) {
        for (const auto other : expression.points()) {
            link(other);
            require_readable(index, other);
            const auto& used = register_map_.points[other];
            values.insert(other);
            values.insert(used.sources.begin(), used.sources.end());
            scales.insert(used.depends.begin(), used.depends.end());
        }
    }

    RegisterMap& register_map_;
    const std::vector<yaml::Position>& places_;
    yaml::Problems& problems_;
    std::vector<bool> done_;
    std::vector<size_t> path_;
};

void check_overlaps(const RegisterMap& register_map, const std::vector<yaml::Position>& places,
                    const std::set<size_t>& overlays, Linker& linker) {
    std::map<std::pair<modbus::Table, int>, std::vector<std::pair<uint16_t, size_t>>> claims;
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        if (overlays.contains(index)) continue;
        const auto& field = register_map.points[index].field;
        int address = field.range.address;
        for (const auto mask : field_masks(field)) {
            auto& owners = claims[{field.range.table, address}];
            const auto clash =
                std::ranges::find_if(owners, [&](const auto& owner) { return (owner.first & mask) != 0; });
            if (clash != owners.end()) {
                linker.report(
                    index, fmt::format("overlaps {} (line {}) at {}; mend an address or type, or add \"overlay: true\"",
                                       register_map.points[clash->second].name, places[clash->second].line,
                                       modbus::format_range({field.range.table, address, 1})));
                break;
            }
            owners.emplace_back(mask, index);
            ++address;
        }
    }
}

/// Whether every value can be read, each in one request.
bool check_reads(const RegisterMap& register_map, Linker& linker) {
    std::vector<modbus::RegisterRange> ranges;
    for (const auto& point : register_map.points) ranges.push_back(point.range);
    ranges = modbus::united(ranges);  // values that overlap are read together
    bool fine = true;
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        const auto& point = register_map.points[index];
        if (point.range.count == 0) continue;
        const auto piece = *std::prev(
            std::ranges::upper_bound(ranges, modbus::RegisterRange{point.range.table, point.range.address, INT32_MAX}));
        const int max = register_map.model.limits.max_read(piece.table);
        if (piece.count > max) {
            linker.report(index,
                          fmt::format("takes {} registers, but a request holds {}; split it, or raise limits.read",
                                      piece.count, max));
            fine = false;
        }
        if (!register_map.model.functions.contains(modbus::read_function(piece.table))) {
            linker.report(index,
                          fmt::format("is read with function {}, which is not among functions; add it, or mend table",
                                      modbus::read_function(piece.table)));
        }
    }
    return fine;
}

}  // namespace

void link_register_map(RegisterMap& register_map, const std::vector<yaml::Position>& places,
                       const std::set<size_t>& overlays, yaml::Problems& problems) {
    Linker linker(register_map, places, problems);
    if (!check_reads(register_map, linker)) return;
    check_overlaps(register_map, places, overlays, linker);
    for (size_t index = 0; index < register_map.points.size(); ++index) linker.link(index);
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        if (auto& write = register_map.points[index].write) linker.link_write(index, *write);
    }
}

}  // namespace meterbridge::model
