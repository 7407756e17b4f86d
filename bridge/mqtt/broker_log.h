#pragma once

#include <set>

#include "bridge/config/settings.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Tells the user what the broker cannot or will not do, and what cures that. It says each thing once.
class BrokerLog {
public:
    /// Names the limits that the user will notice. Refusals and warnings are logged again on the new connection.
    void connected(const BrokerLimits& limits, const config::MqttSettings& settings);

    void message_refused(const std::string& topic, const Refusal& refusal, const config::Settings& settings);
    void no_longer_refused(const std::string& topic, const config::Settings& settings);
    void subscription_refused(const std::string& filter, const Refusal& refusal, const config::Settings& settings);
    void too_large(const std::string& topic, size_t bytes, size_t max_bytes);
    void slow_link();
    void warn(const std::string& text);

private:
    void name_limit(const std::string& text);

    std::set<std::string> logged_on_this_connection_;
    std::set<std::string> limits_logged_;
    bool slow_link_logged_ = false;
};

}  // namespace meterbridge::mqtt
