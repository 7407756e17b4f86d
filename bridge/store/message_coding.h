#pragma once

// How the backlog's messages are written as bytes, in the spool and in the database's blocks.
//
// A number is an unsigned LEB128 (seven bits a byte, lowest first), and a text is its length and its bytes. A message
// is its id, its time, its topic, its payload and the boot of its uptime. If that boot is not empty, the uptime
// follows. Times are in milliseconds. A block is the size of its messages, and then those messages as a zlib stream.

#include <string>
#include <string_view>
#include <vector>

#include "bridge/store/store.h"

namespace meterbridge::store {

using Messages = std::vector<StoredMessage>;

/// Clamps the time, because a damaged number could overflow a WallTime.
WallTime stored_time(int64_t milliseconds);

void put_number(std::string& bytes, int64_t number);
/// Takes the id apart from the message, so that a new message need not be copied to be given one.
void put_message(std::string& bytes, const StoredMessage& message, int64_t id);
std::string compress_block(std::string_view messages);

// These throw DatabaseError if the bytes are damaged.

/// Takes the number from the front of `bytes`.
int64_t take_number(std::string_view& bytes);
/// Adds those with an id above `after_id` to `messages`.
void read_messages(std::string_view bytes, int64_t after_id, Messages& messages);
std::string expand_block(std::string_view block);

}  // namespace meterbridge::store
