#include "bridge/diagnose/enquiry.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/poll/group_poll.h"

namespace meterbridge {

Reply Enquiry::exchange(const Request& request) {
    // Some gateways hang up after every exchange.
    if (!line_.is_open() && line_.open()) return {Outcome::line_down};
    if (manner_.pause > 0s) line_.rest_until(line_.quiet_since() + manner_.pause);
    return line_.transact(request, {manner_.timeout});
}

/// A unit answers in order, so an answer of another shape shows that nothing older is to come. Failing that, wait.
void Enquiry::flush_owed(const Request& request) {
    for (const auto& extent : answered_) {
        const auto probe = read_request(unit_, extent);
        if (owed_.could_pass_for(probe, clock_.now())) continue;
        const auto reply = exchange(probe);
        if (owed_.settle(probe, reply, clock_.now(), manner_.timeout) && is_reply(reply.outcome)) return;
    }
    line_.rest_until(owed_.lost_at(request));
}

Reply Enquiry::read(const Extent& extent) {
    const auto request = read_request(unit_, extent);
    Reply reply;
    for (int failures = 0, doubts = 0; failures < manner_.tries && doubts < 3;) {
        reply = exchange(request);
        heard_ |= is_reply(reply.outcome);
        if (!owed_.settle(request, reply, clock_.now(), manner_.timeout)) {
            ++doubts;
            reply = {};
            flush_owed(request);
        } else if (is_reply(reply.outcome) || reply.outcome == Outcome::not_sent) {
            break;
        } else if (reply.outcome == Outcome::line_down && doubts == 0) {
            ++doubts;  // it may only need opening again
        } else {
            ++failures;
            manner_.pause = std::max(manner_.pause, manner_.pause_after_loss);
        }
    }
    const auto same_size = [&](const Extent& other) { return other.count == extent.count; };
    if (reply.outcome == Outcome::answered && answered_.size() < 3 && std::ranges::none_of(answered_, same_size))
        answered_.push_back(extent);
    return reply;
}

std::optional<Error> Enquiry::greet(const Profile& profile) {
    const auto probes = plan_probes(profile);
    const auto reply = read(probes.empty() ? Extent{Table::holding, 0, 2} : probes.front());
    return is_reply(reply.outcome) ? std::nullopt : std::optional(explain(reply));
}

Expected<GroupAnswer> Enquiry::read_group(const DevicePtr& device, size_t group, const WireCost& cost) {
    GroupPoll poll(device, group, cost);
    poll.begin(clock_.now());
    while (const auto extent = poll.next()) {
        const auto reply = read(*extent);
        // A meter may ignore one request that it dislikes, and answer the rest.
        if (!is_reply(reply.outcome) && (reply.outcome != Outcome::silent || greet(*device->profile).has_value()))
            return explain(reply);
        poll.accept(reply, clock_.now());
    }
    return GroupAnswer{{device, group, clock_.wall(), poll.values()}, poll.registers(), poll.is_complete()};
}

Error Enquiry::explain(const Reply& reply) const {
    if (reply.outcome == Outcome::not_sent) return {"interrupted"};
    if (reply.outcome == Outcome::line_down)
        return {fmt::format("the port failed: {}; check the adapter or the gateway", line_.failure())};
    const auto cause = reply.exception != 0
                           ? fmt::format("address {} gives {}", unit_, describe_exception(reply.exception))
                           : fmt::format("no reply from address {} within {}", unit_, format_duration(manner_.timeout));
    if (heard_) return {cause + ", though it has answered before; check its wiring, or raise --timeout"};
    return {
        fmt::format("{}{}; check the address, the baud, the format and the wiring (try swapping A and B), or run "
                    "`meterbridge scan`",
                    cause, line_.noise_bytes() > 0 ? ", though garbled or late bytes arrive" : "")};
}

}  // namespace meterbridge
