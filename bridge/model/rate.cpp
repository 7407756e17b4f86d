#include "bridge/model/rate.h"

#include "bridge/base/overloaded.h"

namespace meterbridge::model {

Rate read_rate(const yaml::Reader& rate) {
    const auto period = rate.is_off() ? std::nullopt : rate.duration(0s, 31 * 24h);
    if (!period) return Off();
    if (*period == 0s) return Continuously();
    return *period;
}

std::string describe_rate(const Rate& rate) {
    return std::visit(Overloaded{[](Off) -> std::string { return "off"; },
                                 [](OnConnecting) -> std::string { return "on connecting"; },
                                 [](Continuously) -> std::string { return "continuously"; },
                                 [](Duration period) { return format_duration(period); }},
                      rate);
}

}  // namespace meterbridge::model
