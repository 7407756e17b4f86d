#include "bridge/mapping/profile_check.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge {
namespace {

class Linker {
public:
    Linker(Profile& profile, const std::vector<Position>& places, Problems& problems)
        : profile_(profile), places_(places), problems_(problems), done_(profile.points.size()) {}

    void link(size_t index) {
        if (done_[index]) return;
        if (const auto again = std::ranges::find(path_, index); again != path_.end() || path_.size() > longest_chain) {
            Strings names;
            for (auto step = again; step != path_.end(); ++step) names.push_back(profile_.points[*step].name);
            return report(index, names.empty() ? "ends a chain of over 16 points; shorten it"
                                               : fmt::format("depends on itself ({} -> {}); break the circle",
                                                             joined(names, " -> "), names[0]));
        }
        path_.push_back(index);
        auto& point = profile_.points[index];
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

    void link_write(size_t index, Write& write) {
        std::set<size_t> needed;
        for (const auto* input : write.inputs()) {
            const auto& field = input->field;
            for (const auto* expression : {&field.scale, &field.word_order, &field.least, &field.most}) {
                gather(index, *expression, needed, needed);
            }
            if (input->read_back) require_readable(index, *input->read_back);
            const auto covers = [&](const Extent& safe) { return safe.contains(field.extent); };
            if (input->is_partial() && std::ranges::none_of(profile_.readable, covers)) {
                report(index, "is part of a register that cannot be read first; write the whole register, with codes");
            }
        }
        write.prerequisites.assign(needed.begin(), needed.end());
    }

    void report(size_t index, std::string_view message) {
        problems_.error(places_[index], fmt::format("{} {}", profile_.points[index].name, message));
    }

private:
    static constexpr size_t longest_chain = 16;

    void require_readable(size_t index, size_t other) {
        if (profile_.points[other].readable) return;
        report(index,
               fmt::format("needs {}, which is write-only; use a point that can be read", profile_.points[other].name));
    }

    void gather(size_t index, const Expression& expression, std::set<size_t>& values, std::set<size_t>& scales) {
        for (const auto other : expression.points()) {
            link(other);
            require_readable(index, other);
            const auto& used = profile_.points[other];
            values.insert(other);
            values.insert(used.sources.begin(), used.sources.end());
            scales.insert(used.depends.begin(), used.depends.end());
        }
    }

    Profile& profile_;
    const std::vector<Position>& places_;
    Problems& problems_;
    std::vector<bool> done_;
    std::vector<size_t> path_;
};

void check_overlaps(const Profile& profile, const std::vector<Position>& places, const std::set<size_t>& overlays,
                    Linker& linker) {
    std::map<std::pair<Table, int>, std::vector<std::pair<uint16_t, size_t>>> claims;
    for (size_t index = 0; index < profile.points.size(); ++index) {
        if (overlays.contains(index)) continue;
        const auto& field = profile.points[index].field;
        int address = field.extent.address;
        for (const auto mask : field_masks(field)) {
            auto& owners = claims[{field.extent.table, address}];
            const auto clash =
                std::ranges::find_if(owners, [&](const auto& owner) { return (owner.first & mask) != 0; });
            if (clash != owners.end()) {
                linker.report(
                    index, fmt::format("overlaps {} (line {}) at {}; mend an address or type, or add \"overlay: true\"",
                                       profile.points[clash->second].name, places[clash->second].line,
                                       format_extent({field.extent.table, address, 1})));
                break;
            }
            owners.emplace_back(mask, index);
            ++address;
        }
    }
}

/// Whether every value can be read, each in one request.
bool check_reads(const Profile& profile, Linker& linker) {
    std::vector<Extent> extents;
    for (const auto& point : profile.points) extents.push_back(point.extent);
    extents = united(extents);  // values that overlap are read together
    bool fine = true;
    for (size_t index = 0; index < profile.points.size(); ++index) {
        const auto& point = profile.points[index];
        if (point.extent.count == 0) continue;
        const auto piece =
            *std::prev(std::ranges::upper_bound(extents, Extent{point.extent.table, point.extent.address, INT32_MAX}));
        const int most = profile.model.limits.most_read(piece.table);
        if (piece.count > most) {
            linker.report(index,
                          fmt::format("takes {} registers, but a request holds {}; split it, or raise limits.read",
                                      piece.count, most));
            fine = false;
        }
        if (!profile.model.functions.contains(read_function(piece.table))) {
            linker.report(index,
                          fmt::format("is read with function {}, which is not among functions; add it, or mend table",
                                      read_function(piece.table)));
        }
    }
    return fine;
}

}  // namespace

void link_profile(Profile& profile, const std::vector<Position>& places, const std::set<size_t>& overlays,
                  Problems& problems) {
    Linker linker(profile, places, problems);
    if (!check_reads(profile, linker)) return;
    check_overlaps(profile, places, overlays, linker);
    for (size_t index = 0; index < profile.points.size(); ++index) linker.link(index);
    for (size_t index = 0; index < profile.points.size(); ++index) {
        if (auto& write = profile.points[index].write) linker.link_write(index, *write);
    }
}

}  // namespace meterbridge
