#pragma once

/// The reason codes of MQTT 5 that the bridge treats specially (section 2.4 of the standard).
namespace meterbridge::mqtt::reason_code {

constexpr int unspecified_error = 0x80;
constexpr int unsupported_version = 0x84;
constexpr int invalid_client_id = 0x85;
constexpr int bad_credentials = 0x86;
constexpr int not_authorized = 0x87;
constexpr int server_unavailable = 0x88;
constexpr int server_busy = 0x89;
constexpr int packet_too_large = 0x95;
constexpr int message_rate_too_high = 0x96;
constexpr int quota_exceeded = 0x97;
constexpr int retain_not_supported = 0x9A;
constexpr int qos_not_supported = 0x9B;
constexpr int connection_rate_exceeded = 0x9F;

}  // namespace meterbridge::mqtt::reason_code
