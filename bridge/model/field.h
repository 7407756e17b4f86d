#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bridge/modbus/registers.h"
#include "bridge/model/expression.h"
#include "bridge/model/meter_time.h"
#include "bridge/model/point_info.h"

namespace meterbridge::model {

struct Label {
    int64_t code = 0;
    std::string name;
};

/// Where a value lies in a meter, and how it is coded.
struct Field {
    Kind kind = Kind::number;
    modbus::RegisterRange range;  ///< empty for a point that is worked out from others

    // Numbers, booleans, labels, and each order of a spectrum.
    int words = 1;
    bool is_signed = false;
    bool is_float = false;
    bool bcd = false;
    int first_bit = 0;
    int bit_count = 16;
    std::optional<int> invalid_bit;
    std::vector<uint64_t> none;
    Expression word_order;
    Expression scale;
    Expression formula;
    Expression min;
    Expression max;
    std::vector<Label> labels;
    int first_order = 0;

    // Text and times.
    int first_byte = 0;
    TimeLayout layout;
};

/// A field's words, and which of their bits it sets. The others must be read and written back.
struct Encoded {
    modbus::Words words;
    modbus::Words masks;
};

/// `words` are those of `field.extent`.
Value decode_field(const Field& field, std::span<const uint16_t> words, const Lookup& lookup,
                   const TimeZone& zone = {});

/// The words nearest to `value`. Checks what the type can hold, but not the mapping's range.
Expected<Encoded> encode_field(const Field& field, const Value& value, const Lookup& lookup, const TimeZone& zone = {});

/// The bits of each word that the field occupies.
modbus::Words field_masks(const Field& field);

struct ValueRange {
    double min = 0;
    double max = 0;
    double step = 0;  ///< 0 for a float
};

/// What may be written to a number: the mapping's range within what the type holds. Nothing if a point that it
/// depends on is unknown.
std::optional<ValueRange> writable_range(const Field& field, const Lookup& lookup);

/// A lookup that knows no point.
Value unknown_point(size_t point);

/// The decimals that show every step of this size, and no more.
int decimals_for(double step);

}  // namespace meterbridge::model
