#pragma once

#include <string>
#include <utility>

#include "bridge/poll/bus_job.h"
#include "bridge/service/guest_channel.h"

namespace meterbridge::service {

/// A background job that a bus does for a guest.
class GuestJob : public poll::BusJob {
public:
    explicit GuestJob(GuestChannelPtr channel) : channel_(std::move(channel)) {}

    poll::JobPriority priority() const final { return poll::JobPriority::background; }
    /// Guests are served in the order in which they have asked.
    Instant deadline(Instant /*now*/) const final { return Instant::max(); }
    void cancel(const std::string& reason) final { channel_->fail(reason); }

protected:
    GuestChannelPtr channel_;
};

/// One read.
class GuestRead final : public GuestJob {
public:
    /// `number` is from GuestChannel::await_reply.
    GuestRead(GuestChannelPtr channel, uint64_t number, poll::JobRequest request)
        : GuestJob(std::move(channel)), number_(number), request_(std::move(request)) {}

    Instant ready_at() const override { return channel_->awaits(number_) ? postponed_until_ : Instant::max(); }
    std::optional<poll::JobRequest> next_request() override { return request_; }
    void accept(const modbus::Reply& reply, Duration /*bus_time*/) override { channel_->answer(number_, reply); }
    void postpone(Instant time) override { postponed_until_ = time; }
    bool finish_if_over() override { return !channel_->awaits(number_); }

private:
    uint64_t number_;
    poll::JobRequest request_;
    Instant postponed_until_;
};

/// Sends nothing. For as long as the guest has the port open, it passes on what the bus overhears.
class GuestListener final : public GuestJob {
public:
    using GuestJob::GuestJob;

    Instant ready_at() const override { return Instant::max(); }
    std::optional<poll::JobRequest> next_request() override { return std::nullopt; }
    void accept(const modbus::Reply& /*reply*/, Duration /*bus_time*/) override {}
    void postpone(Instant /*time*/) override {}
    void hear_strays(std::span<const uint8_t> bytes) override { channel_->add_strays(bytes); }
    void hear_foreign(const modbus::ReplyShape& shape) override { channel_->add_foreign(shape); }
    bool finish_if_over() override { return channel_->is_over(); }
};

}  // namespace meterbridge::service
