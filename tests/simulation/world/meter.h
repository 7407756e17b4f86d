#pragma once

#include "bridge/modbus/pdu.h"
#include "tests/simulation/world/counter.h"

namespace meterbridge::seeded {

/// The exceptions which promise that the request was not carried out.
inline bool rules_out_write(uint8_t exception) { return (exception >= 1 && exception <= 3) || exception == 6; }

/// A Modbus meter with a counter and two relays, which writes down all that it is asked and all that it does.
/// site_plan.h has its registers.
class Meter {
public:
    /// What goes wrong with requests, each with the given probability.
    struct Faults {
        uint8_t busy_code = 0;  ///< unless 0, the exception with which every read is answered
        double read_exception = 0;
        uint8_t read_code = 0;
        double write_exception = 0;
        uint8_t write_code = 0;
        double ignored_write = 0;
        double delayed_write = 0;
        double lost_acknowledgement = 0;
    };

    /// Its read numbers start after `first_read_number`, so that they differ from those of every other meter.
    Meter(MeterRecord& record, uint32_t first_read_number, Random& random, Instant now);

    /// Returns nothing if the meter stays silent. If `reply_arrives` is false, the line will lose or delay the reply.
    std::optional<modbus::Reply> answer(const modbus::Request& request, Instant now, bool reply_arrives);

    Counter& counter(Instant now);
    MeterRecord& record() { return record_; }
    uint32_t first_read_number() const { return first_read_number_; }

    /// Puts another meter of the same model in its place.
    void replace(double reading, Instant now);
    void set_multiplier(int multiplier, Instant now);
    /// The next read of the power gives 2 GW.
    void spike_power() { power_spikes_ = true; }

    Faults faults;

private:
    modbus::Reply read(const modbus::Request& request, Instant now);
    uint32_t read_value(int first_register, Instant now);
    void tell(int value, int& last_told, Instant now);
    std::optional<modbus::Reply> write(const modbus::Request& request, Instant now);
    void carry_out(const modbus::Request& request, Instant now, Duration delay);

    MeterRecord& record_;
    uint32_t first_read_number_;
    Random& random_;
    Counter counter_;
    bool power_spikes_ = false;
    int serial_number_ = 1000;
    int told_serial_number_ = serial_number_;
    int told_ratio_ = 1;
    int identity_ = 0;
    Instant last_write_effect_at_;
};

}  // namespace meterbridge::seeded
