#pragma once

// Fits a model to one site: backward current transformers, transformers that the meter does not know of, and a choice
// of its points. docs/fitting.md has the rules.

#include <set>
#include <string>
#include <vector>

#include "bridge/model/register_map.h"

namespace meterbridge::model {

/// A name in `only` or `except`: that of a point or a group, in which `*` stands for any text.
struct NamePattern {
    std::string text;
    yaml::Position where;

    bool operator==(const NamePattern& other) const { return text == other.text; }
};

/// A device's `reverse`.
struct ReversedPhases {
    std::set<int> numbers;  ///< from 1 to 3; all three stand for the whole meter, however many phases it has
    yaml::Position where;

    bool operator==(const ReversedPhases& other) const { return numbers == other.numbers; }
};

/// A device's `multiply`.
struct TransformerRatios {
    double current = 1;
    double voltage = 1;

    bool operator==(const TransformerRatios&) const = default;
};

struct SiteFit {
    ReversedPhases reverse;
    TransformerRatios multiply;
    std::vector<NamePattern> only;
    std::vector<NamePattern> except;

    bool operator==(const SiteFit&) const = default;
};

/// A copy of `register_map` that publishes the site's values. Each point keeps its index, registers and field. Returns
/// `register_map` itself if `fit` changes nothing, and null after an error.
RegisterMapPtr fit_to_site(const RegisterMapPtr& register_map, const SiteFit& fit, yaml::Problems& problems);

/// Whether the point tells of the circuit, unlike a threshold or a rated current.
bool is_measurement(const RegisterMap& register_map, const Point& point);

}  // namespace meterbridge::model
