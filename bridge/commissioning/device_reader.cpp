#include "bridge/commissioning/device_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/poll/group_poll.h"

namespace meterbridge::commissioning {

modbus::Reply DeviceReader::exchange(const modbus::Request& request) {
    // Some gateways close the connection after every exchange.
    if (!client_.is_open()) {
        if (const auto error = client_.open()) return {modbus::ReplyStatus::port_error};
    }
    if (retry_policy_.pause > 0s) client_.rest_until(client_.quiet_since() + retry_policy_.pause);
    return client_.transact(request, {retry_policy_.timeout});
}

/// Makes sure that no late reply can still arrive and be mistaken for the reply to `request`. A unit answers in order,
/// so a reply to a read of another size proves that nothing older is on its way. If no such read works, this waits
/// until the late reply counts as lost.
void DeviceReader::rule_out_late_replies(const modbus::Request& request) {
    for (const auto& range : working_reads_) {
        const auto probe = modbus::read_request(unit_, range);
        if (late_replies_.is_ambiguous(probe, clock_.now())) continue;
        const auto reply = exchange(probe);
        const bool trusted = late_replies_.record_outcome(probe, reply, clock_.now(), retry_policy_.timeout);
        if (trusted && modbus::is_reply(reply.status)) return;
    }
    client_.rest_until(late_replies_.lost_at(request));
}

modbus::Reply DeviceReader::read(const modbus::RegisterRange& range) {
    const auto request = modbus::read_request(unit_, range);
    modbus::Reply reply;
    int failures = 0;
    // Attempts that do not count as failures: the reply may have been a late one, or the port needed reopening.
    int inconclusive = 0;
    while (failures < retry_policy_.tries && inconclusive < 3) {
        reply = exchange(request);
        has_replied_ |= modbus::is_reply(reply.status);
        const bool trusted = late_replies_.record_outcome(request, reply, clock_.now(), retry_policy_.timeout);
        if (!trusted) {
            ++inconclusive;
            reply = {};
            rule_out_late_replies(request);
        } else if (modbus::is_reply(reply.status) || reply.status == modbus::ReplyStatus::not_sent) {
            break;
        } else if (reply.status == modbus::ReplyStatus::port_error && inconclusive == 0) {
            ++inconclusive;  // the next exchange reopens the port
        } else {
            ++failures;
            retry_policy_.pause = std::max(retry_policy_.pause, retry_policy_.pause_after_loss);
        }
    }
    const auto same_size = [&](const modbus::RegisterRange& other) { return other.count == range.count; };
    if (reply.status == modbus::ReplyStatus::ok && working_reads_.size() < 3 &&
        std::ranges::none_of(working_reads_, same_size))
        working_reads_.push_back(range);
    return reply;
}

std::optional<Error> DeviceReader::ping(const model::RegisterMap& register_map) {
    const auto probes = poll::plan_probes(register_map);
    const auto reply = read(probes.empty() ? modbus::RegisterRange{modbus::Table::holding, 0, 2} : probes.front());
    return modbus::is_reply(reply.status) ? std::nullopt : std::optional(explain(reply));
}

Expected<GroupResult> DeviceReader::read_group(const config::BusDevicePtr& device, size_t group,
                                               const poll::WireCost& cost) {
    poll::GroupPoll poll(device, group, cost);
    poll.begin(clock_.now());
    while (const auto range = poll.next()) {
        const auto reply = read(*range);
        if (!modbus::is_reply(reply.status)) {
            if (reply.status != modbus::ReplyStatus::timeout) return tl::unexpected(explain(reply));
            // Some meters ignore a request that they do not support. Carry on if the meter still answers a ping.
            if (const auto ping_error = ping(*device->register_map)) return tl::unexpected(explain(reply));
        }
        poll.accept(reply, clock_.now());
    }
    return GroupResult{{device, group, clock_.wall(), poll.values()}, poll.registers(), poll.is_complete()};
}

Error DeviceReader::explain(const modbus::Reply& reply) const {
    if (reply.status == modbus::ReplyStatus::not_sent) return {"interrupted"};
    if (reply.status == modbus::ReplyStatus::port_error)
        return {fmt::format("the port failed: {}; check the adapter or the gateway", client_.failure())};
    const auto cause =
        reply.exception != 0
            ? fmt::format("address {} gives {}", unit_, modbus::describe_exception(reply.exception))
            : fmt::format("no reply from address {} within {}", unit_, format_duration(retry_policy_.timeout));
    if (has_replied_) return {cause + ", though it has answered before; check its wiring, or raise --timeout"};
    if (const auto known = client_.cause_of_silence(); !known.empty()) return {cause + "; " + known};
    return {
        fmt::format("{}{}; check the address, the baud, the format and the wiring (try swapping A and B), or run "
                    "`meterbridge scan`",
                    cause, client_.noise_bytes() > 0 ? ", though garbled or late bytes arrive" : "")};
}

}  // namespace meterbridge::commissioning
