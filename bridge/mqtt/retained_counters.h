#pragma once

#include <deque>
#include <functional>

#include "bridge/config/resolved_config.h"
#include "bridge/mqtt/retained_reader.h"

namespace meterbridge::mqtt {

/// What the broker retains of one device's counters.
struct RetainedPayloads {
    std::string copy;                      ///< of `DEVICE/counters`; empty if there is none
    std::map<std::string, double> totals;  ///< the highest number that any topic has for each point
};

/// Asks the broker what it retains of the devices' counters, so that their offsets survive the loss of the store.
class RetainedCounters {
public:
    using Callback = std::function<void(const std::string& device, const RetainedPayloads&)>;
    struct Request {
        std::string device;
        std::string copy_topic;
        Strings json_topics;                              ///< those whose JSON may have the totals
        std::map<std::string, std::string> value_topics;  ///< the names of the continuous values, by their topics
    };

    /// The request for a device with continuous counters.
    static Request request_for(const config::Device& device, const config::ResolvedConfig& config);

    /// `on_answer` is called once for each request, unless the connection is lost first.
    RetainedCounters(RetainedReader& reader, Callback on_answer) : reader_(reader), on_answer_(std::move(on_answer)) {}

    /// Replaces the requests that have not been sent.
    void request(std::deque<Request> requests);
    /// The connection was lost.
    void stop();

private:
    struct OpenRequest {
        Request request;
        RetainedPayloads payloads;
        bool answered = false;
    };

    void read_next();
    void on_retained(const IncomingMessage& message);
    void on_done();

    RetainedReader& reader_;
    Callback on_answer_;
    std::deque<Request> waiting_;
    std::vector<OpenRequest> open_;
};

}  // namespace meterbridge::mqtt
