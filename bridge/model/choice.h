#pragma once

#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// A named setting from the configuration, such as a model option, that can only be checked once the device's model is
/// loaded. `where` lets an error found at that stage point to the right line.
template <class T>
struct Choice {
    std::string name;
    T value;
    yaml::Position where;

    bool operator==(const Choice& other) const { return name == other.name && value == other.value; }
};

}  // namespace meterbridge::model
