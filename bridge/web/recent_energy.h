#pragma once

#include <optional>
#include <vector>

#include "bridge/core/value_store.h"
#include "bridge/payload/json.h"

namespace meterbridge::web {

/// What a device's counters have gained since the bridge first read them. The status page shows this in place of
/// today's energy, which is not known before the first midnight.
class RecentEnergy {
public:
    /// Ignores a reading of any group but `totals`.
    void add(const Reading& reading);
    /// Has each counter whose continuous value is known now, with the gain in the counter's unit:
    /// `{"active_energy_import":{"since":"2026-01-05T08:00:00.000Z","gain":0.25}}`.
    payload::Json to_json(const DeviceSnapshot& snapshot, const Clock& clock) const;

private:
    struct FirstValue {
        Instant read_at;
        double continuous = 0;
    };

    std::vector<std::optional<FirstValue>> first_values_;  ///< one for each of the device's continuous counters
};

}  // namespace meterbridge::web
