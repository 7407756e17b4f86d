#pragma once

// Which model a unit is, and under which options.

#include "bridge/commissioning/register_cache.h"
#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

enum class Certainty {
    sure,      ///< its identity registers say so
    likely,    ///< its values are plausible, and agree with each other
    possible,  ///< some of its values are plausible
};

struct Candidate {
    /// More than one where an option, such as a board, sets several devices apart at one address.
    std::vector<model::RegisterMapPtr> devices;
    Certainty certainty = Certainty::possible;

    const model::ModelInfo& model() const { return devices.front()->model; }
};

/// The models that the unit may be, the best fit first. They are all equally certain.
std::vector<Candidate> recognise(RegisterCache& cache, model::Catalog& catalog);

/// The profile under the other values of its options that have a list of them: every combination if they are few,
/// else one option at a time. Those that change the least come first.
std::vector<model::RegisterMapPtr> other_choices(const model::RegisterMap& register_map, model::Catalog& catalog);

/// The options in which `register_map` differs from `from`, or from the defaults, as `board: 2`.
Strings changed_options(const model::RegisterMap& register_map, const model::RegisterMap* from = nullptr);

/// The points that the checks use, and a few from each group, to tell cheaply whether a meter has them all.
std::vector<size_t> spot_checks(const model::RegisterMap& register_map);

/// The names of those of `points` that the meter should give, but does not.
Strings withheld_points(RegisterCache& cache, const model::RegisterMap& register_map,
                        const std::vector<size_t>& points);

}  // namespace meterbridge::commissioning
