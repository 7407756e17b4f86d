#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

Verdict judge(const Record& record) {
    Verdict verdict{record.impossible_messages};
    for (size_t meter = 0; meter < record.meters.size(); ++meter) {
        check_energy(record, record.meters[meter], verdict);
        check_today(record, record.meters[meter], verdict);
        for (size_t relay = 0; relay < relays_per_meter; ++relay) check_relay(record, meter, relay, verdict);
        check_backing_off(record, meter, verdict);
    }
    check_results(record, verdict);
    check_delivery(record, verdict);
    check_broker(record, verdict);
    for (const auto& relay : record.lookalike_meter.relays) {
        if (!relay.writes.empty())
            verdict.fail(relay.writes.front().at, "the second bridge wrote to a relay, although it got no command");
    }
    std::ranges::stable_sort(verdict.violations, {}, &Violation::at);
    return verdict;
}

}  // namespace meterbridge::seeded
