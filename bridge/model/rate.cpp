#include "bridge/model/rate.h"

namespace meterbridge::model {

Rate read_rate(const yaml::Reader& rate) { return rate.is_off() ? std::nullopt : rate.duration(0s, 31 * 24h); }

}  // namespace meterbridge::model
