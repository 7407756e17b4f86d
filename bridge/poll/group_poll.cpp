#include "bridge/poll/group_poll.h"

#include <algorithm>

#include "bridge/base/log.h"

namespace meterbridge::poll {
namespace {

constexpr int tries_a_poll = 2;
/// Some meters ignore a request that they dislike. A run of losses this long, from a meter that answers others, is
/// that.
constexpr int lost_polls_for_hole = 3;
constexpr int max_passes = 3;

}  // namespace

GroupPoll::GroupPoll(config::BusDevicePtr device, size_t group, const WireCost& cost)
    : device_(std::move(device)), group_(group), plan_(plan_group(*device_->register_map, group, cost)) {
    forget_holes();
}

void GroupPoll::forget_holes() {
    pieces_.clear();
    for (const auto& read : plan_.reads) pieces_.push_back({read});
    forget_at_ = Instant::max();
}

void GroupPoll::begin(Instant now) {
    if (now >= forget_at_) forget_holes();
    passes_ = 0;
    scales_steady_ = true;
    start_pass(now);
}

void GroupPoll::start_pass(Instant now) {
    registers_.clear();
    at_ = 0;
    losses_ = 0;
    complete_ = true;
    scales_only_ = !scales_ && !plan_.depends.empty() && pieces_.size() > 1;
    advance(now);
}

std::optional<modbus::RegisterRange> GroupPoll::next() const {
    return at_ < pieces_.size() ? std::optional(pieces_[at_].range) : std::nullopt;
}

bool GroupPoll::holds_scale(const modbus::RegisterRange& range) const {
    return std::ranges::any_of(
        plan_.depends, [&](size_t point) { return range.overlaps(device_->register_map->points[point].range); });
}

void GroupPoll::advance(Instant now) {
    const auto skipped = [&](const Piece& piece) {
        return piece.retry_at > now || (scales_only_ && !holds_scale(piece.range));
    };
    while (at_ < pieces_.size() && skipped(pieces_[at_])) ++at_;
    if (at_ < pieces_.size() || plan_.depends.empty() || pieces_.size() == 1) return;
    const model::Decoder decoder(*device_->register_map, registers_);
    std::vector<model::Value> scales;
    for (const auto point : plan_.depends) scales.push_back(decoder.value(point));
    scales_steady_ = scales_ == scales;
    scales_ = std::move(scales);
    if (scales_only_ || (!scales_steady_ && ++passes_ < max_passes)) start_pass(now);
}

void GroupPoll::accept(const modbus::Reply& reply, Instant now) {
    auto& piece = pieces_[at_];
    if (reply.status == modbus::ReplyStatus::ok) {
        if (piece.backoff > 0s)
            log_info("{}: {} can be read again", device_->name(), modbus::format_range(piece.range));
        piece = {piece.range};
        registers_.put(piece.range.table, piece.range.address, reply.words);
    } else if (reply.status == modbus::ReplyStatus::exception && reply.exception <= 3) {
        if (reply.exception != 1 && split()) return;
        mark_hole("refuses it with " + modbus::describe_exception(reply.exception), now);
    } else if (++losses_ < tries_a_poll && piece.backoff == 0s) {
        return;
    } else if (++piece.lost_polls < lost_polls_for_hole) {
        complete_ = false;
    } else {
        if (split()) return;
        mark_hole(
            reply.exception != 0 ? "answers it with " + modbus::describe_exception(reply.exception) : "ignores it",
            now);
    }
    if (pieces_.size() != plan_.reads.size()) forget_at_ = std::min(forget_at_, now + 24h);
    ++at_;
    losses_ = 0;
    advance(now);
}

bool GroupPoll::split() {
    auto first = pieces_[at_];
    std::vector<modbus::RegisterRange> atoms;
    std::ranges::copy_if(plan_.atoms, std::back_inserter(atoms),
                         [&](const modbus::RegisterRange& atom) { return first.range.contains(atom); });
    if (atoms.size() < 2) return false;
    first.lost_polls = std::min(first.lost_polls, lost_polls_for_hole - 1);
    auto second = first;
    const auto middle = atoms.size() / 2;
    first.range.count = atoms[middle - 1].end() - first.range.address;
    second.range = {first.range.table, atoms[middle].address, atoms.back().end() - atoms[middle].address};
    pieces_[at_] = second;
    pieces_.insert(pieces_.begin() + static_cast<ptrdiff_t>(at_), first);
    losses_ = 0;
    // The scales in the first half must still be the last thing read.
    for (const auto& atom : std::span(atoms).first(middle)) {
        const auto later = std::span(pieces_).subspan(at_ + 1);
        if (holds_scale(atom) &&
            std::ranges::none_of(later, [&](const Piece& piece) { return piece.range.contains(atom); })) {
            pieces_.push_back({atom});
        }
    }
    return true;
}

void GroupPoll::mark_hole(const std::string& why, Instant now) {
    auto& piece = pieces_[at_];
    Strings names;
    bool foreseen = true;
    for (const auto& point : device_->register_map->points) {
        if (!piece.range.overlaps(point.range)) continue;
        if (names.size() < 4) names.push_back(names.size() < 3 ? point.name : "and more");
        foreseen &= point.optional;
    }
    if (piece.backoff == 0s) {
        log_line(foreseen ? LogLevel::debug : LogLevel::warning,
                 fmt::format("{}: {} ({}) is null, as the meter {}. Check the model and its options; it is tried again "
                             "now and then.",
                             device_->name(), joined(names), modbus::format_range(piece.range), why));
    }
    piece.backoff = foreseen ? 1h : std::clamp<Duration>(4 * piece.backoff, 1min, 1h);
    piece.retry_at = now + piece.backoff;
}

std::vector<model::Value> GroupPoll::values() const {
    const auto& register_map = *device_->register_map;
    const model::Decoder decoder(register_map, registers_, device_->zone());
    std::vector<model::Value> values;
    values.reserve(register_map.groups[group_].points.size());
    for (const auto point : register_map.groups[group_].points) {
        values.push_back(scales_steady_ || register_map.points[point].depends.empty() ? decoder.value(point)
                                                                                      : model::Value());
    }
    return values;
}

}  // namespace meterbridge::poll
