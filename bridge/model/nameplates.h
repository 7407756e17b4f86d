#pragma once

// Finds a model by the name that is printed on the meter.

#include <span>
#include <string>
#include <string_view>

#include "bridge/model/register_map.h"

namespace meterbridge::model {

/// How well a text names a model, from worst to best.
enum class NameMatch {
    none,
    part,    ///< the text is part of a product's name, such as "eastron" or "7M"
    longer,  ///< the text has a product's name and more, such as "Victron ET340" or "EM111-DIN.AV8.1.X.S1.X"
    whole,   ///< the text is a product's name, with or without its vendor
};

/// "OR-WE 517" becomes "orwe517". Letters beyond ASCII stay.
std::string letters_and_digits(std::string_view text);

/// Compares `text` with the model's name, title and nameplates. Only letters and digits count, in either case.
NameMatch match_name(const ModelInfo& model, std::string_view text);

/// `text` with each word that is a typo of one of `models`' vendors spelt right: "shneider iem" becomes "schneider
/// iem".
std::string with_vendor_corrected(std::string_view text, std::span<const ModelInfo* const> models);

/// The model's nameplates that are not already in its title.
Strings other_nameplates(const ModelInfo& model);

}  // namespace meterbridge::model
