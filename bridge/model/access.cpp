#include "bridge/model/access.h"

#include "bridge/base/text.h"

namespace meterbridge::model {

std::string access_name(Access access) { return split(access_words, ' ').at(static_cast<size_t>(access)); }

}  // namespace meterbridge::model
