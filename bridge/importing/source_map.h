#pragma once

// What a reader finds in another program's register map, in plain structs. A reader only states facts. Names, groups,
// common units, overlaps and placeholders are decided later, in the same way for all formats.

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/base/clock.h"
#include "bridge/base/enum_names.h"
#include "bridge/base/text.h"
#include "bridge/modbus/registers.h"
#include "bridge/model/point_type.h"

namespace meterbridge::importing {

/// A line of one of the user's files. Lines count from 1, and 0 stands for the whole file.
struct Place {
    std::string file;
    int line = 0;

    bool operator==(const Place&) const = default;
};

/// Something that the user should know about the result.
struct Remark {
    enum class Kind {
        left_out,  ///< the original has it, and the result does not
        to_check,  ///< a guess or a placeholder, because the original does not say
        note,      ///< it is carried over, but looks or behaves differently
    };

    Kind kind = Kind::left_out;
    Place place;
    std::string subject;  ///< the original's name of the point or bus; may be empty
    std::string text;     ///< what, why, and what to do about it; in lower case, without a full stop

    bool operator==(const Remark&) const = default;
};

using Type = model::PointType;
/// The types that an import can give a point: all but `time`.
constexpr auto type_names = [] {
    EnumNames<Type, model::point_type_names.size() - 1> names;
    std::ranges::copy_if(model::point_type_names, names.begin(),
                         [](const auto& entry) { return entry.first != Type::time; });
    return names;
}();

inline bool is_float(Type type) { return type == Type::f16 || type == Type::f32 || type == Type::f64; }

/// Where a raw value is, and how it is stored. The members match the keys of a point in docs/mappings.md.
struct Encoding {
    modbus::Table table = modbus::Table::holding;
    int address = 0;        ///< on the wire; a point beyond 0 to 65535 is left out later, with a remark
    Type type = Type::u16;  ///< `boolean` in a register is on if any of its bits is, or of those that are chosen below
    bool low_word_first = false;
    bool low_byte_first = false;
    /// With `bit_count` above 0, only these bits are taken. For a signed type, the top one is the sign.
    int first_bit = 0;
    int bit_count = 0;
    int byte = 0;    ///< for `u8` and `text`: 1 if the value starts in the low byte
    int length = 0;  ///< of a text, in registers
    bool modulo_10000 = false;
    std::vector<uint64_t> none;  ///< raw bit patterns that mean "no value"

    bool operator==(const Encoding&) const = default;
};

/// How many registers or bits the value takes.
inline int register_count(const Encoding& encoding) {
    if (modbus::holds_bits(encoding.table)) return 1;
    return encoding.type == Type::text ? encoding.length : model::registers_in(encoding.type);
}

/// Makes a point a switch, which is the only thing that an import can write to. The point's `encoding` says where the
/// state is read, and has the type `boolean`.
struct Switch {
    modbus::Table table = modbus::Table::coil;  ///< `coil` or `holding`
    int address = 0;
    int function = 5;  ///< 5, 6, 15 or 16
    uint16_t on = 1;   ///< the values that are written
    uint16_t off = 0;
    bool is_read = true;  ///< false if the original never reads the state
};

/// One value. It is `raw * scale * 10^exponent + offset`, and then `formula` is applied to that.
struct SourcePoint {
    Place place;
    std::string name;          ///< as in the original: any text, in any language
    std::string description;   ///< a further text, if the original has one
    std::string unit;          ///< as in the original, such as `Volts`, but without a scale
    std::string device_class;  ///< Home Assistant's word, if the original has one, such as `power_factor`
    std::string state_class;   ///< likewise: `measurement`, `total` or `total_increasing`

    Encoding encoding;
    double scale = 1;
    std::optional<Encoding> exponent;  ///< a register that holds a power of ten, such as a SunSpec scale factor
    double offset = 0;
    std::string formula;  ///< an expression of the mapping format that uses only `x`; made by the reader, never copied
    std::map<int64_t, std::string> labels;  ///< the original's texts for codes

    std::optional<Duration> interval;  ///< how often the original reads it; 0 for only once
    std::optional<Switch> switched;
    bool is_setting = false;  ///< such as a limit called "Power", which must not get the name of a measurement
    bool is_helper = false;   ///< only there for other points, such as a scale factor, and so not published
    /// Set if the original's value cannot be reproduced, as with a lambda. The point is then written as a comment, and
    /// this reason is listed as left out.
    std::string why_left_out;
};

/// One Modbus unit. What the original does not say stays empty, and gets a placeholder.
struct SourceDevice {
    Place place;
    std::string name;
    std::optional<int> address;
    std::vector<SourcePoint> points;
};

struct SourceBus {
    Place place;
    std::string name;
    std::string port;  ///< as in the configuration: a path, `tcp://host:502` or `rtu+tcp://host:8899`
    std::optional<int> baud;
    std::string format;  ///< such as `8E1`
    bool is_ascii = false;
    std::optional<Duration> timeout;  ///< these three are cut to what the configuration allows, with a remark
    std::optional<Duration> pause;
    std::optional<Duration> connect_delay;
    std::vector<SourceDevice> devices;
};

/// The result of a reader.
struct SourceMap {
    std::vector<SourceBus> buses;
    std::vector<Remark> remarks;
};

/// The most points that one import takes. A reader stops with an error as soon as it has more.
constexpr size_t max_points = 5000;

}  // namespace meterbridge::importing
