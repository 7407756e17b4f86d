#pragma once

#include <map>
#include <memory>
#include <optional>

#include "bridge/service/service.h"
#include "tests/simulation/world/line.h"
#include "tests/unit/support/simulated_broker.h"
#include "tests/unit/support/simulated_disk.h"

namespace meterbridge::seeded {

/// The computer that runs the bridge: its process, its wall clock and its disk.
class Computer {
public:
    /// `lines` are by port.
    Computer(std::shared_ptr<fake::Simulation> simulation, fake::SimulatedBroker& broker,
             std::map<std::string, Line>& lines, Record& record);
    Computer(const Computer&) = delete;
    ~Computer();

    void start(const SitePlan& site);
    void reload(const SitePlan& site);
    /// SIGTERM. Simulated time passes while the bridge stops.
    void stop();
    /// kill -9.
    void crash();

    /// Sets the wall clock to the true time plus `error`. The clock counts as synchronised if there is no error.
    void set_clock_error(Duration error);
    void delete_store();

    fake::SimulatedDisk disk;

private:
    config::ConfigPtr load_config(const SitePlan& site) const;

    std::shared_ptr<fake::Simulation> simulation_;
    fake::SimulatedBroker& broker_;
    std::map<std::string, Line>& lines_;
    Record& record_;
    Duration clock_error_{};
    std::optional<service::Service> service_;
};

}  // namespace meterbridge::seeded
