-- A store of format 1. Every release must open it whole, so this file never changes.
PRAGMA user_version = 1;
CREATE TABLE backlog (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, topic TEXT NOT NULL,
                      payload TEXT NOT NULL);
CREATE TABLE devices (name TEXT PRIMARY KEY, identity TEXT NOT NULL, log_cursor TEXT);
CREATE TABLE baselines (device TEXT, point TEXT, value REAL NOT NULL, time INTEGER NOT NULL,
                        PRIMARY KEY (device, point)) WITHOUT ROWID;
CREATE TABLE duties (device TEXT, point TEXT, identity TEXT NOT NULL, value INTEGER NOT NULL, due INTEGER NOT NULL,
                     hold INTEGER NOT NULL, PRIMARY KEY (device, point));
-- Dated 2100, so that they never grow too old.
INSERT INTO backlog VALUES (41, 4102444800000, 'main/backlog/live', '{"time":"2100-01-01T00:00:00.000Z","voltage_l1":229.5}');
INSERT INTO backlog VALUES (42, 4102444801000, 'main/event', '{"time":"2100-01-01T00:00:01.000Z","event_type":"over_current","source":"meter"}');
-- The cursor holds one record: over_voltage at 2026-03-01T08:00:00.
INSERT INTO devices VALUES ('main', 'pm40@1', 'a9d2ca477fc344c');
INSERT INTO baselines VALUES ('main', 'active_energy_import', 50000.0, 1772352000000);
INSERT INTO duties VALUES ('main', 'relay_2', 'pm40@1', 1, 1772352000000, 5000);
