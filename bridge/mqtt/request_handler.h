#pragma once

#include <functional>

#include "bridge/core/events.h"
#include "bridge/mqtt/broker_log.h"
#include "bridge/mqtt/retained_command_watch.h"
#include "bridge/mqtt/subscriptions.h"

namespace meterbridge::mqtt {

/// Where an MQTT 5 command wants its result, in addition to `DEVICE/result`. Both parts may be empty.
struct ReplyTo {
    std::string topic;
    std::string correlation;
};

/// Passes on what users publish on `DEVICE/set/POINT` and `DEVICE/get/GROUP`, unless the broker has only replayed it.
class RequestHandler {
public:
    using OnCommand = std::function<void(const CommandRequest&, ReplyTo)>;
    using OnGet = std::function<void(const config::Device&, size_t group)>;

    /// `config` is the session's own pointer, which changes with each reload. All references must outlive it.
    RequestHandler(const config::ConfigPtr& config, const Clock& clock, Subscriptions& subscriptions, BrokerLog& log,
                   OnCommand on_command, OnGet on_get)
        : config_(config),
          clock_(clock),
          subscriptions_(subscriptions),
          log_(log),
          on_command_(std::move(on_command)),
          on_get_(std::move(on_get)) {}

    void connected(const Connected& connection);
    /// Returns whether the message is a request. A command in it is void after `expires`.
    bool handle(const IncomingMessage& message, Instant expires);
    /// Returns when to call it again.
    Instant step(Instant now);

private:
    void on_command(CommandRequest request, const IncomingMessage& message);
    void on_retained_request(const IncomingMessage& message);
    void on_get(const std::string& device_name, const std::string& group_name, const IncomingMessage& message);
    ReplyTo reply_to(const IncomingMessage& command) const;

    const config::ConfigPtr& config_;
    const Clock& clock_;
    Subscriptions& subscriptions_;
    BrokerLog& log_;
    OnCommand on_command_;
    OnGet on_get_;
    bool refuses_retained_ = false;  ///< `retained_commands: refuse` is set, and works on this connection
    RetainedCommandWatch retained_command_watch_;
};

}  // namespace meterbridge::mqtt
