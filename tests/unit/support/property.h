#pragma once

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <sstream>

#include "tests/unit/support/catch.h"

namespace meterbridge::property {

/// Checks a RapidCheck property on `cases` random inputs. The seed is fixed, so that a failure can be reproduced.
template <class Property>
void holds(int cases, Property property) {
    rc::detail::TestParams parameters;
    parameters.seed = 20260105;
    parameters.maxSuccess = cases;
    rc::detail::TestListenerAdapter quiet;
    const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters, quiet);
    std::ostringstream report;
    rc::detail::printResultMessage(result, report);
    INFO(report.str());
    CHECK(result.template is<rc::detail::SuccessResult>());
}

/// Returns a random integer from `min` to `max` inclusive. The two limits are chosen often, because bugs tend to be
/// there. Call it only inside a property.
inline int64_t any_from(int64_t min, int64_t max) {
    return *rc::gen::oneOf(rc::gen::element(min, max), rc::gen::resize(100, rc::gen::inRange(min, max + 1)),
                           rc::gen::inRange(min, max + 1));
}

}  // namespace meterbridge::property
