#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tests/simulation/random.h"

namespace meterbridge::seeded {

/// The registers that all the simulation's meters share. Each read of a group gets a new number, which the bridge
/// publishes like any other value. So every message names the very read that it came from.
namespace address {
constexpr int voltages = 0x00;  ///< three registers, which the bridge also uses for its probes
constexpr int live_read_number = 0x03;
constexpr int power = 0x05;
constexpr int counter = 0x10;  ///< a counter of 16 bits has only the second of these two registers
constexpr int energy_read_number = 0x12;
constexpr int ratio = 0x20;
constexpr int serial_number = 0x30;
constexpr int reset = 0x40;
}  // namespace address

constexpr size_t relays_per_meter = 2;

/// A device that comes and goes in the configuration. It has a port of its own, which is never plugged in.
constexpr std::string_view spare_device = "spare";
constexpr const char* spare_port = "/dev/ttyUSB8";
/// A name under the bridge's prefix that another program uses.
constexpr std::string_view neighbours_device = "garage";

enum class CounterType {
    u32,
    u16,  ///< wraps at the end of its type
    f32,
    ends_at_10000,  ///< wraps at 10,000 kWh, as its mapping says
};

/// A meter's model, its load, and its device in the configuration.
struct MeterPlan {
    std::string name;
    size_t bus = 0;
    uint8_t unit = 1;

    CounterType counter_type = CounterType::u32;
    double counter_step = 0.01;  ///< kWh, before the ratio and the multiplier
    Duration updates_every{};    ///< some meters update their counter only now and then
    bool has_power = true;
    bool has_ratio = false;
    bool has_serial_number = false;
    std::optional<double> model_max_kw;
    double peak_kw = 0;  ///< the most that its load ever draws

    std::optional<double> user_max_kw;
    Duration live_period{};
    Duration energy_period{};
    Duration settle{};

    // What a reload may change.
    int multiplier = 1;  ///< a model option that scales the counter
    int unrelated_option = 0;
    int title_number = 0;

    /// The reading at which the counter starts again from 0, if it can get there.
    std::optional<double> wraps_at() const;
};

/// What is installed, and how the bridge is configured.
struct SitePlan {
    std::string prefix = "meterbridge";
    std::vector<std::string> ports;
    std::vector<MeterPlan> meters;
    bool refuses_retained_commands = false;
    std::string timezone = "UTC";
    Duration utc_offset{};
    bool has_spare_device = false;
    bool has_backlog = true;
    std::optional<Duration> backlog_max_age;  ///< set if it is short enough to be reached
};

SitePlan random_site(Random& random);
/// Another bridge's site, whose only meter has the name, model and address of the first meter of `site`.
SitePlan lookalike_site(const SitePlan& site);

/// The text of the meter's mapping file. The model has the name of the device.
std::string mapping_text(const MeterPlan& meter);
/// The text of the configuration file. `folder` is for both the mappings and the state.
std::string configuration_text(const SitePlan& site, const std::filesystem::path& folder);

}  // namespace meterbridge::seeded
