#include "bridge/store/state_tables.h"

#include <fmt/core.h>

#include "bridge/base/text.h"
#include "bridge/store/message_coding.h"

namespace meterbridge::store {
namespace {

// Times are milliseconds since 1970, and a `clock` beside one is Timestamp::details. `identity` is Device::state_owner.

/// As in format 1.
constexpr const char* create_backlog_and_devices = R"(
CREATE TABLE backlog (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, topic TEXT NOT NULL,
                      payload TEXT NOT NULL);
CREATE TABLE devices (name TEXT PRIMARY KEY, identity TEXT NOT NULL, log_cursor TEXT);
)";

/// `midnight` is 0 if none is known. `duties` holds the switch-back timers, with their `max_wait` in `hold`.
/// Backlog explains `backlog` and `backlog_position`.
constexpr const char* create_format_2_tables = R"(
CREATE TABLE baselines (device TEXT, point TEXT, value REAL NOT NULL, time INTEGER NOT NULL, clock TEXT NOT NULL,
                        meter TEXT NOT NULL, register INTEGER, scale REAL, may_have_jumped INTEGER NOT NULL,
                        continuous_offset REAL NOT NULL, continuous REAL NOT NULL, midnight INTEGER,
                        midnight_continuous REAL, midnight_synchronised INTEGER, units_per_kwh REAL, fell_from REAL,
                        PRIMARY KEY (device, point)) WITHOUT ROWID;
CREATE TABLE counter_devices (device TEXT PRIMARY KEY, offsets_known INTEGER NOT NULL,
                              peak_power REAL NOT NULL) WITHOUT ROWID;
CREATE TABLE meter_hashes (device TEXT, point TEXT, hash INTEGER NOT NULL, PRIMARY KEY (device, point)) WITHOUT ROWID;
CREATE TABLE duties (device TEXT, point TEXT, identity TEXT NOT NULL, value INTEGER NOT NULL, due INTEGER NOT NULL,
                     hold INTEGER NOT NULL, clock TEXT NOT NULL, port TEXT NOT NULL,
                     PRIMARY KEY (device, point, value)) WITHOUT ROWID;
CREATE TABLE backlog_clock (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, clock TEXT NOT NULL);
CREATE TABLE clock_references (boot TEXT PRIMARY KEY, time INTEGER NOT NULL, clock TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE publications (prefix TEXT, discovery_prefix TEXT, name TEXT, instance TEXT NOT NULL,
                           reading_topics TEXT NOT NULL, cleared_on TEXT NOT NULL,
                           PRIMARY KEY (prefix, discovery_prefix, name)) WITHOUT ROWID;
ALTER TABLE backlog ADD COLUMN messages INTEGER NOT NULL DEFAULT 1;
CREATE TABLE backlog_position (spool_key INTEGER NOT NULL, last_id INTEGER NOT NULL, removed_up_to INTEGER NOT NULL,
                               messages INTEGER NOT NULL);
INSERT INTO backlog_position SELECT random() & 0xFFFFFFFF, ifnull(max(id), 0), 0, count(*) FROM backlog;
PRAGMA user_version = 2;
)";

/// Gives format 1's baselines the columns of format 2. That release published the meter's own reading, so an offset of
/// 0 lets Home Assistant go on without a step.
constexpr const char* select_format_1_baselines = R"(
SELECT device, point, value, time, '', identity, NULL, NULL, 0, 0, value, NULL, NULL, NULL, NULL, NULL
FROM baselines LEFT JOIN devices ON device = name)";

int64_t flag(bool on) { return on ? 1 : 0; }

PersistedStates read_device_states(Database& database) {
    PersistedStates all;
    for (auto row = database.prepare("SELECT name, identity, log_cursor FROM devices"); row.next();) {
        auto& state = all[row.text(0)];
        state.owner = row.text(1);
        if (row.is_null(2)) continue;
        auto& cursor = state.cursor.emplace();
        for (const auto& hash : split(row.text(2), ' ')) {
            if (!hash.empty()) cursor.push_back(std::strtoull(hash.c_str(), nullptr, 16));
        }
    }
    return all;
}

Baseline read_baseline(const Statement& row) {
    Baseline baseline{.reading = row.real(2),
                      .time = Timestamp::parse(stored_time(row.integer(3)), row.text(4)),
                      .source = {row.text(5)},
                      .may_have_jumped = row.integer(8) != 0,
                      .offset = row.real(9),
                      .continuous = row.real(10)};
    if (!row.is_null(6)) baseline.source.first_register = row.integer(6);
    if (!row.is_null(7)) baseline.source.scale = row.real(7);
    if (row.integer(11) != 0) baseline.midnight = {stored_time(row.integer(11)), row.real(12), row.integer(13) != 0};
    if (!row.is_null(14)) baseline.source.units_per_kwh = row.real(14);
    if (!row.is_null(15)) baseline.fell_from = row.real(15);
    return baseline;
}

CountersByDevice read_counters(Database& database, int64_t format) {
    CountersByDevice all;
    for (auto row = database.prepare(format == 1 ? select_format_1_baselines : "SELECT * FROM baselines");
         row.next();) {
        auto& counters = all[row.text(0)];
        counters.baselines[row.text(1)] = read_baseline(row);
        counters.offsets_known = format == 1;
    }
    if (format == 1) return all;
    for (auto row = database.prepare("SELECT device, offsets_known, peak_power FROM counter_devices"); row.next();) {
        auto& counters = all[row.text(0)];
        counters.offsets_known = row.integer(1) != 0;
        counters.peak_power = row.real(2);
    }
    for (auto row = database.prepare("SELECT device, point, hash FROM meter_hashes"); row.next();)
        all[row.text(0)].meter_hashes[row.text(1)] = static_cast<uint64_t>(row.integer(2));
    return all;
}

std::map<PointKey, SwitchBacks> read_switch_backs(Database& database, int64_t format) {
    std::map<PointKey, SwitchBacks> all;
    for (auto row = database.prepare(format == 1 ? "SELECT *, '', '' FROM duties" : "SELECT * FROM duties");
         row.next();) {
        all[{row.text(0), row.text(1)}].push_back({.device = row.text(0),
                                                   .point = row.text(1),
                                                   .owner = row.text(2),
                                                   .port = row.text(7),
                                                   .value = row.integer(3) != 0,
                                                   .due = Timestamp::parse(stored_time(row.integer(4)), row.text(6)),
                                                   .max_wait = stored_time(row.integer(5)).time_since_epoch()});
    }
    return all;
}

std::set<std::string> from_lines(const std::string& text) {
    if (text.empty()) return {};
    const auto lines = split(text, '\n');
    return {lines.begin(), lines.end()};
}

std::string to_lines(const std::set<std::string>& lines) { return joined({lines.begin(), lines.end()}, "\n"); }

void write_device_state(Database& database, const std::string& device, const PersistedDeviceState& state) {
    Strings hashes;
    for (const auto hash : state.cursor.value_or(LogCursor())) hashes.push_back(fmt::format("{:x}", hash));
    database.run("REPLACE INTO devices VALUES (?, ?, ?)", device, state.owner,
                 state.cursor ? std::optional(joined(hashes, " ")) : std::nullopt);
}

void write_counters(Database& database, const std::string& device, const StoredCounters& counters) {
    database.run("REPLACE INTO counter_devices VALUES (?, ?, ?)", device, flag(counters.offsets_known),
                 counters.peak_power);
    database.run("DELETE FROM meter_hashes WHERE device = ?", device);
    for (const auto& [point, hash] : counters.meter_hashes)
        database.run("INSERT INTO meter_hashes VALUES (?, ?, ?)", device, point, static_cast<int64_t>(hash));
    auto insert = database.prepare("REPLACE INTO baselines VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)");
    for (const auto& [point, baseline] : counters.baselines) {
        const auto midnight = baseline.midnight.value_or(Midnight());
        insert
            .with(device, point, baseline.reading, to_unix_ms(baseline.time.wall), baseline.time.details(),
                  baseline.source.meter, baseline.source.first_register, baseline.source.scale,
                  flag(baseline.may_have_jumped), baseline.offset, baseline.continuous, to_unix_ms(midnight.time),
                  midnight.continuous, flag(midnight.synchronised), baseline.source.units_per_kwh, baseline.fell_from)
            .next();
    }
}

void write_switch_backs(Database& database, const PointKey& key, const SwitchBacks& timers) {
    database.run("DELETE FROM duties WHERE device = ? AND point = ?", key.first, key.second);
    for (const auto& timer : timers) {
        database.run("INSERT INTO duties VALUES (?, ?, ?, ?, ?, ?, ?, ?)", key.first, key.second, timer.owner,
                     flag(timer.value), to_unix_ms(timer.due.wall),
                     int64_t{std::chrono::ceil<std::chrono::milliseconds>(timer.max_wait).count()}, timer.due.details(),
                     timer.port);
    }
}

}  // namespace

StoredState read_state(Database& database, int64_t format) {
    StoredState state{read_device_states(database), read_counters(database, format),
                      read_switch_backs(database, format)};
    if (format == 1) return state;
    if (auto row = database.prepare("SELECT time, clock FROM backlog_clock"); row.next())
        state.backlog_clock = Timestamp::parse(stored_time(row.integer(0)), row.text(1));
    for (auto row = database.prepare("SELECT * FROM clock_references"); row.next();)
        state.clock_references[row.text(0)] = Timestamp::parse(stored_time(row.integer(1)), row.text(2));
    for (auto row = database.prepare("SELECT * FROM publications"); row.next();)
        state.publications[{row.text(0), row.text(1), row.text(2)}] = {row.text(3), from_lines(row.text(4)),
                                                                       from_lines(row.text(5))};
    return state;
}

void write_state(Database& database, const StoredState& state) {
    for (const auto& [device, persisted] : state.device_states) write_device_state(database, device, persisted);
    for (const auto& [device, counters] : state.counters) write_counters(database, device, counters);
    for (const auto& [key, timers] : state.switch_backs) write_switch_backs(database, key, timers);
    if (const auto& clock = state.backlog_clock)
        database.run("REPLACE INTO backlog_clock VALUES (1, ?, ?)", to_unix_ms(clock->wall), clock->details());
    for (const auto& [boot, clock] : state.clock_references)
        database.run("REPLACE INTO clock_references VALUES (?, ?, ?)", boot, to_unix_ms(clock.wall), clock.details());
    for (const auto& [topics, publication] : state.publications) {
        database.run("REPLACE INTO publications VALUES (?, ?, ?, ?, ?, ?)", topics.prefix, topics.discovery_prefix,
                     topics.name, publication.instance, to_lines(publication.reading_topics),
                     to_lines(publication.cleared_on));
    }
}

void migrate(Database& database, int64_t format) {
    database.transaction(false, [&] {
        const auto state = format == 0 ? StoredState() : read_state(database, format);
        database.script(format == 0 ? create_backlog_and_devices : "DROP TABLE baselines; DROP TABLE duties");
        database.script(create_format_2_tables);
        write_state(database, state);
    });
}

}  // namespace meterbridge::store
