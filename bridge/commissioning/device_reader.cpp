#include "bridge/commissioning/device_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/poll/group_poll.h"

namespace meterbridge::commissioning {

modbus::Reply DeviceReader::exchange(const modbus::Request& request) {
    // Some gateways hang up after every exchange.
    if (!line_.is_open() && line_.open()) return {modbus::ReplyStatus::port_error};
    if (retry_policy_.pause > 0s) line_.rest_until(line_.quiet_since() + retry_policy_.pause);
    return line_.transact(request, {retry_policy_.timeout});
}

/// A unit answers in order, so an answer of another shape shows that nothing older is to come. Failing that, wait.
void DeviceReader::rule_out_late_replies(const modbus::Request& request) {
    for (const auto& range : answered_) {
        const auto probe = modbus::read_request(unit_, range);
        if (late_replies_.could_pass_for(probe, clock_.now())) continue;
        const auto reply = exchange(probe);
        if (late_replies_.record_outcome(probe, reply, clock_.now(), retry_policy_.timeout) &&
            modbus::is_reply(reply.status))
            return;
    }
    line_.rest_until(late_replies_.lost_at(request));
}

modbus::Reply DeviceReader::read(const modbus::RegisterRange& range) {
    const auto request = modbus::read_request(unit_, range);
    modbus::Reply reply;
    for (int failures = 0, doubts = 0; failures < retry_policy_.tries && doubts < 3;) {
        reply = exchange(request);
        heard_ |= modbus::is_reply(reply.status);
        if (!late_replies_.record_outcome(request, reply, clock_.now(), retry_policy_.timeout)) {
            ++doubts;
            reply = {};
            rule_out_late_replies(request);
        } else if (modbus::is_reply(reply.status) || reply.status == modbus::ReplyStatus::not_sent) {
            break;
        } else if (reply.status == modbus::ReplyStatus::port_error && doubts == 0) {
            ++doubts;  // it may only need opening again
        } else {
            ++failures;
            retry_policy_.pause = std::max(retry_policy_.pause, retry_policy_.pause_after_loss);
        }
    }
    const auto same_size = [&](const modbus::RegisterRange& other) { return other.count == range.count; };
    if (reply.status == modbus::ReplyStatus::ok && answered_.size() < 3 && std::ranges::none_of(answered_, same_size))
        answered_.push_back(range);
    return reply;
}

std::optional<Error> DeviceReader::ping(const model::RegisterMap& register_map) {
    const auto probes = poll::plan_probes(register_map);
    const auto reply = read(probes.empty() ? modbus::RegisterRange{modbus::Table::holding, 0, 2} : probes.front());
    return modbus::is_reply(reply.status) ? std::nullopt : std::optional(explain(reply));
}

Expected<GroupAnswer> DeviceReader::read_group(const config::BusDevicePtr& device, size_t group,
                                               const poll::WireCost& cost) {
    poll::GroupPoll poll(device, group, cost);
    poll.begin(clock_.now());
    while (const auto range = poll.next()) {
        const auto reply = read(*range);
        // A meter may ignore one request that it dislikes, and answer the rest.
        if (!modbus::is_reply(reply.status) &&
            (reply.status != modbus::ReplyStatus::timeout || ping(*device->register_map).has_value()))
            return tl::unexpected(explain(reply));
        poll.accept(reply, clock_.now());
    }
    return GroupAnswer{{device, group, clock_.wall(), poll.values()}, poll.registers(), poll.is_complete()};
}

Error DeviceReader::explain(const modbus::Reply& reply) const {
    if (reply.status == modbus::ReplyStatus::not_sent) return {"interrupted"};
    if (reply.status == modbus::ReplyStatus::port_error)
        return {fmt::format("the port failed: {}; check the adapter or the gateway", line_.failure())};
    const auto cause =
        reply.exception != 0
            ? fmt::format("address {} gives {}", unit_, modbus::describe_exception(reply.exception))
            : fmt::format("no reply from address {} within {}", unit_, format_duration(retry_policy_.timeout));
    if (heard_) return {cause + ", though it has answered before; check its wiring, or raise --timeout"};
    return {
        fmt::format("{}{}; check the address, the baud, the format and the wiring (try swapping A and B), or run "
                    "`meterbridge scan`",
                    cause, line_.noise_bytes() > 0 ? ", though garbled or late bytes arrive" : "")};
}

}  // namespace meterbridge::commissioning
