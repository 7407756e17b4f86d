#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bridge/modbus/port_settings.h"
#include "bridge/model/access.h"
#include "bridge/model/choice.h"
#include "bridge/model/field.h"
#include "bridge/model/rate.h"

namespace meterbridge::model {

/// A value that a command supplies, and where it is written.
struct WriteArgument {
    std::string name;  ///< empty for the command's plain value
    std::string unit;
    Field field;
    Value fallback;
    bool secret = false;
    std::optional<std::pair<uint16_t, uint16_t>> codes;  ///< written for true and for false
    std::optional<size_t> read_back;                     ///< the point that shows whether the meter followed

    /// Whether it shares a register with something else, which must then be read first.
    bool is_partial() const;
};

/// One write: `constant` words, or `inputs` laid end to end.
struct WriteStep {
    modbus::RegisterRange range;
    uint8_t function = 0;  ///< with 5 or 6, each address takes a request of its own
    modbus::Words constant;
    std::vector<WriteArgument> inputs;
};

struct WriteSpec {
    Access access = Access::control;
    std::vector<WriteStep> steps;
    std::vector<size_t> prerequisites;  ///< the points that encoding and the range check need
    bool is_action = false;
    bool rebases = false;
    std::string changes;  ///< the key of the configuration that must follow: address, baud or format
    std::string hint;
    Expression needs;

    /// Such a write must name its device, and is never repeated.
    bool is_dangerous() const { return access >= Access::maintenance; }
    /// The inputs of all steps.
    std::vector<const WriteArgument*> inputs() const;
};

/// A point of a meter: what is published about it, and the registers that it is read from and written to.
struct Point : PointInfo {
    Field field;
    /// What must be read in one request for this point: its field, or the log record or bank that holds the field.
    modbus::RegisterRange range;
    bool optional = false;  ///< some meters of this model lack it, so a refusal to read it is not worth a warning
    Value example;
    std::optional<WriteSpec> write;
    std::vector<size_t> sources;  ///< the points that its formula reads, directly or through other points
    std::vector<size_t> depends;  ///< the points that its scale and word order depend on, directly or not
};

struct Group {
    std::string name;
    Rate rate;
    std::vector<size_t> points;  ///< those of its state message, in order
};

struct AlarmLogSpec {
    size_t group = 0;
    Strings fields;
    std::vector<size_t> identity;              ///< places in `fields`
    std::vector<std::vector<size_t>> records;  ///< for each record, the hidden point of each field
};

struct Option {
    std::string name;
    std::string about;
    Strings values;  ///< empty for a whole number from `min` to `max`
    int64_t min = 0;
    int64_t max = 0;
    Value fallback;
    bool separates = false;
};

struct Limits {
    int read = 125;
    int write = 123;
    int bits = 2000;
    double silence = 3.5;
    Duration pause = 0s;
    Duration read_back_timeout = 2s;

    int max_read(modbus::Table table) const { return modbus::holds_bits(table) ? bits : read; }
};

/// What a mapping says whatever its options are.
struct ModelInfo {
    std::string name;
    std::string title;
    std::string vendor;
    std::string about;
    std::string verified;
    Strings sources;
    Strings notes;
    Strings assumed;
    std::vector<int> bauds;  ///< the factory setting first; empty if any will do
    std::vector<modbus::SerialFormat> serial_formats;
    std::set<int> functions{1, 2, 3, 4, 5, 6, 15, 16};
    Limits limits;
    std::vector<Option> options;
    uint64_t digest = 0;  ///< of the file, to tell whether a reload changed it
};

using Options = std::map<std::string, Value>;

/// A model with its options chosen. Devices that choose alike share one.
struct RegisterMap {
    ModelInfo model;
    Options options;
    std::vector<Point> points;
    std::vector<Group> groups;
    std::optional<AlarmLogSpec> log;
    std::vector<modbus::RegisterRange> readable;  ///< every address that is safe to read through, united
    Expression sure;
    Expression likely;

    /// A point that users can see or write, by its name.
    std::optional<size_t> find_point(std::string_view name) const;
    std::optional<size_t> find_group(std::string_view name) const;
    /// `wanted` and all that they are worked out from.
    std::vector<size_t> with_dependencies(const std::vector<size_t>& wanted) const;
};

using RegisterMapPtr = std::shared_ptr<const RegisterMap>;

/// The values of a profile's points in what has been read. A point whose registers are missing is unknown.
class Decoder {
public:
    Decoder(const RegisterMap& register_map, const modbus::Registers& registers, TimeZone zone = {});
    Decoder(const Decoder&) = delete;

    Value value(size_t point) const;
    const Lookup& lookup() const { return lookup_; }

private:
    const RegisterMap& register_map_;
    const modbus::Registers& registers_;
    TimeZone zone_;
    std::map<size_t, Value> looked_up_;
    Lookup lookup_;
};

}  // namespace meterbridge::model
