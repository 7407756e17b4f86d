#pragma once

#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// A value whose meaning depends on the device's model, kept with its place for the errors found there.
template <class T>
struct Choice {
    std::string name;
    T value;
    yaml::Position where;

    bool operator==(const Choice& other) const { return name == other.name && value == other.value; }
};

}  // namespace meterbridge::model
