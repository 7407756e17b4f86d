#pragma once

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <sstream>

#include "tests/unit/support/catch.h"

namespace meterbridge::property {

/// Runs a RapidCheck property from a fixed seed, so that a failure can be repeated.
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

inline int64_t any_from(int64_t min, int64_t max) {
    return *rc::gen::oneOf(rc::gen::element(min, max), rc::gen::resize(100, rc::gen::inRange(min, max + 1)),
                           rc::gen::inRange(min, max + 1));
}

}  // namespace meterbridge::property
