#pragma once

// The values of a point's `type` in a mapping.

#include "bridge/base/enum_names.h"

namespace meterbridge::model {

enum class PointType { u8, u16, s16, u32, s32, u48, s48, u64, s64, f16, f32, f64, boolean, text, time };
constexpr EnumNames<PointType, 15> point_type_names{{{PointType::u8, "u8"},
                                                     {PointType::u16, "u16"},
                                                     {PointType::s16, "s16"},
                                                     {PointType::u32, "u32"},
                                                     {PointType::s32, "s32"},
                                                     {PointType::u48, "u48"},
                                                     {PointType::s48, "s48"},
                                                     {PointType::u64, "u64"},
                                                     {PointType::s64, "s64"},
                                                     {PointType::f16, "f16"},
                                                     {PointType::f32, "f32"},
                                                     {PointType::f64, "f64"},
                                                     {PointType::boolean, "bool"},
                                                     {PointType::text, "text"},
                                                     {PointType::time, "time"}}};

/// How many 16-bit registers a value of this type takes. It is 1 for a text or a time, which have a length of their
/// own.
constexpr int registers_in(PointType type) {
    switch (type) {
        case PointType::u32:
        case PointType::s32:
        case PointType::f32: return 2;
        case PointType::u48:
        case PointType::s48: return 3;
        case PointType::u64:
        case PointType::s64:
        case PointType::f64: return 4;
        default: return 1;
    }
}

}  // namespace meterbridge::model
