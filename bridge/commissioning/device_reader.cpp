#include "bridge/commissioning/device_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/poll/group_poll.h"
#include "bridge/poll/probe_plan.h"
#include "bridge/poll/sunspec_locator.h"

namespace meterbridge::commissioning {

namespace {

/// The wait before a read is repeated for a meter that is busy.
constexpr Duration busy_retry_delay = 200ms;

}  // namespace

void DeviceReader::assume_replies_pending(const model::RegisterMap* register_map) {
    late_replies_.assume_replies_pending(clock_.now(), retry_policy_.timeout);
    if (register_map) probes_ = poll::plan_probes(*register_map);
}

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

/// The first reply, to `request`, may have been one that the unit owed to the previous master. A reply of another
/// size or function proves that the unit has caught up. If there is none, this waits until no old reply can come.
void DeviceReader::rule_out_previous_master(const modbus::Request& request) {
    using modbus::Table;
    auto probes = probes_;
    const auto range = request.range();
    const int width = modbus::words_per_address(range.table);
    probes.push_back({range.table, range.address, range.count == 2 * width ? width : 2 * width});
    // An exception will do, as long as it is for another function.
    probes.push_back({modbus::on_wire(range).table == Table::holding ? Table::input : Table::holding, 0, 2});
    for (const auto& probe_range : probes) {
        if (!late_replies_.may_have_unknown_pending(clock_.now())) return;
        const auto probe = modbus::read_request(unit_, probe_range);
        if (late_replies_.lost_at(probe) > clock_.now()) continue;
        late_replies_.record_outcome(probe, exchange(probe), clock_.now(), retry_policy_.timeout);
    }
    if (late_replies_.may_have_unknown_pending(clock_.now())) client_.rest_until(late_replies_.unknown_lost_at());
}

/// Whether any reply so far may have been meant for a second master.
bool DeviceReader::is_contested() {
    const auto now = clock_.now();
    for (const auto& shape : client_.take_overheard().foreign) second_master_.heard(shape, now);
    return std::ranges::any_of(used_shapes_, [&](const auto& shape) { return second_master_.could_own(shape, now); });
}

std::optional<Error> DeviceReader::check_for_second_master(modbus::Protocol protocol) {
    // Behind a transparent gateway, the only sign of a reply that was not ours is that our own follows it.
    client_.rest_until(clock_.now() + (protocol == modbus::Protocol::rtu_over_tcp ? 200ms : 0ms));
    return is_contested() ? std::optional(Error{std::string(poll::second_master_advice)}) : std::nullopt;
}

modbus::Reply DeviceReader::read(const modbus::RegisterRange& range) {
    const auto request = modbus::read_request(unit_, range);
    modbus::Reply reply;
    int failures = 0;
    // Attempts that do not count as failures: the reply may have been a late one, or the port needed reopening.
    int inconclusive = 0;
    while (failures < retry_policy_.tries && inconclusive < 3) {
        const bool may_be_deaf = client_.may_be_deaf();
        const bool is_taking_over = late_replies_.may_have_unknown_pending(clock_.now());
        reply = exchange(request);
        has_replied_ |= modbus::is_reply(reply.status);
        const bool trusted = late_replies_.record_outcome(request, reply, clock_.now(), retry_policy_.timeout);
        if (modbus::is_reply(reply.status)) used_shapes_.insert(modbus::shape_of(request, reply.status));
        if (is_contested()) return {.status = modbus::ReplyStatus::timeout, .contested = true};
        if (is_taking_over && modbus::is_reply(reply.status)) {
            ++inconclusive;
            reply = {};
            rule_out_previous_master(request);
        } else if (!trusted) {
            ++inconclusive;
            reply = {};
            rule_out_late_replies(request);
        } else if (modbus::asks_for_patience(reply.exception)) {
            if (++failures < retry_policy_.tries) client_.rest_until(clock_.now() + busy_retry_delay);
        } else if (modbus::is_reply(reply.status) || reply.status == modbus::ReplyStatus::not_sent) {
            break;
        } else if (reply.status == modbus::ReplyStatus::port_error && inconclusive == 0) {
            ++inconclusive;  // the next exchange reopens the port
        } else if (may_be_deaf && reply.is_silence()) {
            continue;  // the gateway may not be listening yet, which can last only a few seconds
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

std::optional<Error> DeviceReader::ping(const config::BusDevice& device, const config::WireCost& cost) {
    const auto& register_map = *device.register_map;
    const auto probes = poll::plan_probes(register_map);
    auto reply = read(probes.empty() ? modbus::RegisterRange{modbus::Table::holding, 0, 2} : probes.front());
    // A SunSpec device may ignore the addresses at which its chain does not start.
    for (size_t i = 1; register_map.sunspec && i < probes.size() && reply.is_silence(); ++i) reply = read(probes[i]);
    const auto block = reply.is_silence() && !reply.contested ? poll::plan_block_probe(device, cost) : std::nullopt;
    if (block) {
        const auto request = modbus::read_request(unit_, *block);
        const auto block_reply = exchange(request);
        late_replies_.record_outcome(request, block_reply, clock_.now(), retry_policy_.timeout);
        has_replied_ |= modbus::is_reply(block_reply.status);
        if (modbus::is_reply(block_reply.status)) return std::nullopt;
    }
    return modbus::is_reply(reply.status) ? std::nullopt : std::optional(explain(reply));
}

/// For a SunSpec meter, walks the chain and returns the device with the addresses found. Otherwise returns `device`.
Expected<config::BusDevicePtr> DeviceReader::locate(const config::BusDevicePtr& device) {
    if (!device->register_map->sunspec) return device;
    poll::SunSpecWalk walk(device->register_map->sunspec->meter);
    bool got_reply = false;
    modbus::Reply reply;
    while (const auto range = walk.next()) {
        reply = read(*range);
        const bool is_ignored = reply.status == modbus::ReplyStatus::timeout && !reply.contested;
        if (!modbus::is_reply(reply.status) && !is_ignored) return tl::unexpected(explain(reply));
        got_reply |= !is_ignored;
        walk.accept(reply);
    }
    if (!walk.result()) return tl::unexpected(got_reply ? walk.result().error() : explain(reply));
    return poll::located_device(*device, *walk.result());
}

Expected<GroupResult> DeviceReader::read_group(const config::BusDevicePtr& device, size_t group,
                                               const config::WireCost& cost) {
    const auto located = locate(device);
    if (!located) return tl::unexpected(located.error());
    poll::GroupPoll poll(*located, group, cost);
    poll.begin(clock_.now());
    while (const auto range = poll.next()) {
        const auto reply = read(*range);
        if (!modbus::is_reply(reply.status)) {
            if (reply.status != modbus::ReplyStatus::timeout || reply.contested) return tl::unexpected(explain(reply));
            // Some meters ignore a request that they do not support. Carry on if the meter still answers a ping.
            if (const auto ping_error = ping(*device, cost)) return tl::unexpected(explain(reply));
            if (reply.near_miss) log_warning("{}: {}", device->name(), reply.near_miss->message);
        }
        poll.accept(reply, clock_.now());
    }
    return GroupResult{{device, group, clock_.wall(), poll.values()}, poll.registers(), poll.is_complete()};
}

Error DeviceReader::explain(const modbus::Reply& reply) const {
    if (reply.status == modbus::ReplyStatus::not_sent) return {"interrupted"};
    if (reply.contested) return {std::string(poll::second_master_advice)};
    if (reply.near_miss) return {fmt::format("no valid reply from address {}: {}", unit_, reply.near_miss->message)};
    if (reply.status == modbus::ReplyStatus::port_error) {
        const auto failure = client_.failure();
        const bool names_cure = failure.find("; ") != std::string::npos;
        return {names_cure ? failure : fmt::format("the port failed: {}; check the adapter or the gateway", failure)};
    }
    const auto cause =
        reply.exception != 0
            ? fmt::format("address {} gives {}", unit_, modbus::describe_exception(reply.exception))
            : fmt::format("no reply from address {} within {}", unit_, format_duration(retry_policy_.timeout));
    if (modbus::asks_for_patience(reply.exception)) return {cause + "; try again later"};
    if (has_replied_) return {cause + ", though it has answered before; check its wiring, or give it a longer timeout"};
    if (const auto known = client_.cause_of_silence(); !known.empty()) return {cause + "; " + known};
    return {
        fmt::format("{}{}; check the address, the baud, the format and the wiring (try swapping A and B), or scan "
                    "for the meter (`meterbridge scan`)",
                    cause, client_.noise_bytes() > 0 ? ", though garbled or late bytes arrive" : "")};
}

DeviceReader make_reader(modbus::ModbusClient& client, const modbus::PortSettings& port_settings,
                         const config::BusDevice& device, const Clock& clock) {
    const auto& settings = device.settings;
    DeviceReader reader(client, settings.address, {settings.timeout, settings.pause}, clock);
    if (!port_settings.has_transaction_ids()) reader.assume_replies_pending(device.register_map.get());
    return reader;
}

}  // namespace meterbridge::commissioning
