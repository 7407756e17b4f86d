#pragma once

#include <optional>
#include <string>

#include "bridge/base/enum_names.h"

namespace meterbridge::model {

/// The type of a point's value. A point is one named value of a device, such as `voltage_l1`. A `label` is the name of
/// a numeric code, such as `four_wire`. A `spectrum` has one number for each harmonic order.
enum class Kind { number, boolean, label, text, time, spectrum };
constexpr EnumNames<Kind, 6> kind_names{{{Kind::number, "number"},
                                         {Kind::boolean, "boolean"},
                                         {Kind::label, "label"},
                                         {Kind::text, "text"},
                                         {Kind::time, "time"},
                                         {Kind::spectrum, "spectrum"}}};
inline std::string kind_name(Kind kind) { return name_of(kind_names, kind); }

/// Whether a point counts energy. A `net` counter may fall as well as rise.
enum class Counter { no, rising, net };
constexpr EnumNames<Counter, 3> counter_names{
    {{Counter::no, "no"}, {Counter::rising, "rising"}, {Counter::net, "net"}}};

/// What a point means to the bridge's own logic. A point gets its role from its name when its model is loaded.
enum class Role {
    none,
    clock,
    active_power,
    active_power_l1,
    active_power_l2,
    active_power_l3,
    apparent_power,
    ct_ratio,
    pt_ratio,
    serial_number,
    software_version,
    hardware_version
};
constexpr EnumNames<Role, 11> role_names{{{Role::clock, "clock"},
                                          {Role::active_power, "active_power"},
                                          {Role::active_power_l1, "active_power_l1"},
                                          {Role::active_power_l2, "active_power_l2"},
                                          {Role::active_power_l3, "active_power_l3"},
                                          {Role::apparent_power, "apparent_power"},
                                          {Role::ct_ratio, "ct_ratio"},
                                          {Role::pt_ratio, "pt_ratio"},
                                          {Role::serial_number, "serial_number"},
                                          {Role::software_version, "software_version"},
                                          {Role::hardware_version, "hardware_version"}}};

/// What is published about a point. It holds no register address, so it can describe a computed value as well as a
/// value that is read from registers.
struct PointInfo {
    std::string name;
    std::string title;
    std::string about;  ///< a sentence that explains the point
    std::string unit;
    size_t group = 0;  ///< an index into the groups of its device
    Kind kind = Kind::number;
    Role role = Role::none;
    Counter counter = Counter::no;
    bool readable = true;         ///< false for an action or a password, which has no value to publish
    bool hidden = false;          ///< not published; for use in expressions or as a field of the alarm log
    bool left_out = false;        ///< hidden by the device's `only` or `except`
    std::optional<bool> primary;  ///< whether Home Assistant enables its entity; if empty, the name decides

    bool is_published() const { return readable && !hidden; }
    /// Whether a change of this point means that the meter's counters may have jumped.
    bool tells_of_jumps() const {
        return role == Role::serial_number || role == Role::ct_ratio || role == Role::pt_ratio;
    }
};

}  // namespace meterbridge::model
