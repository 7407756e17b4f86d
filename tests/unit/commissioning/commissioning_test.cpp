// Doctor and recognition on simulated meters, with a clock that only moves when the wire does.

#include "bridge/commissioning/doctor/doctor.h"
#include "bridge/commissioning/doctor/physics.h"
#include "bridge/commissioning/scan/bus_sniffer.h"
#include "bridge/commissioning/scan/scan_plan.h"
#include "bridge/sim/bus.h"
#include "bridge/sim/roster.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::diagnose_test {

using namespace mapping_support;

model::Catalog& models() {
    static model::Catalog catalog;
    return catalog;
}

/// Meters as `meterbridge simulate` names them, and the line and the time that lead to them.
struct Bench final : modbus::ModbusClient, Clock {
    Bench(std::initializer_list<std::string> meters) : bus(simulated(meters), {}) {}

    static std::string spec_of(const model::RegisterMap& register_map) {
        auto spec = register_map.model.name + ":1";
        for (const auto& [name, value] : register_map.options) {
            if (model::is_known(value)) spec += fmt::format(",{}={}", name, model::to_text(value));
        }
        return spec;
    }

    std::vector<sim::SimMeter> simulated(const Strings& meters) const {
        yaml::Problems problems;
        auto made = sim::make_meters(meters, models(), settings, problems);
        REQUIRE(joined(problems.errors()).empty());
        return made;
    }

    Instant now() const override { return time; }
    WallTime wall() const override { return settings.wall_start + (time - settings.start); }
    std::optional<Error> open() override { return std::nullopt; }
    void close() override {}
    bool is_open() const override { return true; }
    std::string failure() const override { return {}; }
    void wait_for_silence() override {}
    void rest_until(Instant until) override { time = std::max(time, until); }
    Instant quiet_since() const override { return time; }
    uint64_t noise_bytes() const override { return 0; }

    modbus::Reply transact(const modbus::Request& request, const modbus::RequestTimeouts& timeouts) override {
        REQUIRE_FALSE(request.is_write());
        auto exchange = bus.exchange(modbus::with_crc(modbus::request_body(request)), time);
        time = exchange.end + (exchange.bursts.empty() ? timeouts.timeout : 4ms);
        if (tamper && exchange.reply.status == modbus::ReplyStatus::ok) tamper(request.range(), exchange.reply.words);
        return exchange.bursts.empty() ? modbus::Reply() : exchange.reply;
    }

    sim::SimMeter& meter() { return bus.meters().front(); }
    void set(std::string_view point, const model::Value& value) {
        REQUIRE_FALSE(meter().set(meter().register_map().find_point(point).value(), value));
    }

    std::vector<commissioning::Candidate> recognised() {
        commissioning::DeviceReader reader(*this, 1, {}, *this);
        commissioning::RegisterCache cache(reader, {1ms, 10ms});
        return commissioning::recognise(cache, models());
    }

    /// What the doctor makes of the meter, taking it for `register_map`.
    commissioning::Findings examine(const model::RegisterMapPtr& register_map, Duration watch = 90s) {
        commissioning::DeviceReader reader(*this, 1, {}, *this);
        commissioning::RegisterCache cache(reader, {1ms, 10ms});
        commissioning::Doctor doctor(unlocked_device(register_map), cache, models(), *this);
        for (const auto end = time + watch; time < end && !doctor.has_seen_enough();
             time += std::max<Duration>(watch / 30, 500ms))
            REQUIRE(doctor.observe());
        return doctor.conclude();
    }
    commissioning::Findings examine(const std::string& model, Duration watch = 90s) {
        return examine(built_in_register_map(model), watch);
    }

    sim::SimSettings settings;
    Instant time = settings.start;
    sim::SimBus bus;
    std::function<void(const modbus::RegisterRange&, modbus::Words&)> tamper;
};

/// Those with this verdict, a line each.
std::string listed(const commissioning::Findings& findings, commissioning::Verdict verdict) {
    std::string text;
    for (const auto& finding : findings) {
        if (finding.verdict == verdict)
            text += fmt::format("{}: {} -> {}\n", finding.check, finding.detail, finding.cure);
    }
    return text;
}

void expect(const commissioning::Findings& findings, commissioning::Verdict verdict, const Strings& parts) {
    const auto text = listed(findings, verdict);
    INFO("faults:\n"
         << listed(findings, commissioning::Verdict::faulty) << "unknown:\n"
         << listed(findings, commissioning::Verdict::unknown));
    for (const auto& part : parts) {
        INFO(part << " in\n" << text);
        CHECK(mentions(text, part));
    }
    if (verdict != commissioning::Verdict::faulty) CHECK(listed(findings, commissioning::Verdict::faulty).empty());
}

TEST_CASE("a healthy meter raises no fault, whatever its model and options") {
    for (const auto& register_map : all_register_maps()) {
        INFO(Bench::spec_of(*register_map));
        expect(Bench({Bench::spec_of(*register_map)}).examine(register_map, 4s), commissioning::Verdict::sound,
               {"registers"});
    }
}

TEST_CASE("a healthy meter raises no fault when idle or exporting, and the doctor says what it cannot tell") {
    for (const auto& model : models().names()) {
        INFO(model);
        if (!built_in_register_map(model)->find_point("active_power")) continue;  // no meter, so no load
        for (const double load : {0.0, -1.0}) {
            Bench bench({model});
            bench.meter().circuit().install({load});
            expect(bench.examine(model, 2s), commissioning::Verdict::unknown, {load == 0 ? "too little load" : ""});
        }
    }
    Bench generator({"pm40"});
    generator.meter().circuit().install({-1});
    expect(generator.examine("pm40", 10s), commissioning::Verdict::unknown,
           {"right for a generator; otherwise every CT is reversed"});
}

TEST_CASE("every built-in model is recognised or shortlisted") {
    for (const auto& model : models().names()) {
        Strings names;
        for (const auto& candidate : Bench({model}).recognised()) {
            names.push_back(candidate.model().name);
            const auto& register_map = *candidate.devices.front();
            CHECK((candidate.certainty != commissioning::Certainty::possible) ==
                  (register_map.sure || register_map.likely));
            if (names.back() == model) CHECK(commissioning::changed_options(register_map).empty());
        }
        INFO(model << " is taken for: " << joined(names));
        CHECK(std::ranges::count(names, model) == 1);
    }
}

TEST_CASE("options that reads can tell are recognised") {
    const auto options_of = [](std::initializer_list<std::string> meters) {
        const auto candidates = Bench(meters).recognised();
        REQUIRE(candidates.size() == 1);
        Strings found;
        for (const auto& device : candidates[0].devices)
            found.push_back(joined(commissioning::changed_options(*device)));
        return found;
    };
    for (const std::string variant : {"single-phase", "single-phase-advanced", "three-phase"})
        CHECK(options_of({"din-rail:1,variant=" + variant}) == Strings{"variant: " + variant});
    CHECK(options_of({"ohr-c500:1,power_format=integer"}) == Strings{"power_format: integer"});
    CHECK(options_of({"e8300:1,board=1", "e8300:1,board=4"}) == Strings{"board: 1", "board: 4"});
}

TEST_CASE("a unit that answers every read with zeros is no model") {
    Bench bench({"din-rail"});
    bench.tamper = [](const modbus::RegisterRange&, modbus::Words& words) { std::ranges::fill(words, 0); };
    CHECK(bench.recognised().empty());
}

TEST_CASE("the doctor names the option that mends the readings") {
    const auto [meter, cure] = GENERATE(table<std::string, std::string>({
        {"ohr-c500:1,power_format=integer", "set options: {power_format: integer}"},
        {"ohr-c500:1,energy_unit=kWh", "1000 times too high -> set options: {energy_unit: kWh}"},
        {"ohr-c500:1,energy_unit=kWh,power_format=integer", "{power_format: integer, energy_unit: kWh}"},
        {"din-rail:1,variant=three-phase", "set options: {variant: three-phase}"},
        {"din-rail:1,variant=single-phase-advanced", "set options: {variant: single-phase-advanced}"},
        {"e8300:1,board=2", "set model: e8300, options: {board: 2}"},
    }));
    expect(Bench({meter}).examine(split(meter, ':')[0]), commissioning::Verdict::faulty, {cure});
}

TEST_CASE("a counter that stands still is put down to a coarser unit") {
    expect(Bench({"ohr-c500"}).examine(built_in_register_map("ohr-c500", {{"energy_unit", "kWh", {}}})),
           commissioning::Verdict::faulty, {"grew by 0 kWh", "set options: {energy_unit: MWh}"});
}

TEST_CASE("a watch too short for the counter's step says how long would do, and that does") {
    // One count is 10 kWh, which takes 2.6 kW nearly four hours.
    expect(Bench({"ohr-c500"}).examine("ohr-c500"), commissioning::Verdict::unknown,
           {"steps of 10 kWh", "--watch 13h"});
    expect(Bench({"ohr-c500"}).examine("ohr-c500", 24h), commissioning::Verdict::sound,
           {"counter against power", "MWh fits better"});
}

TEST_CASE("a transformer ratio that is applied twice or not at all is found") {
    // The terminal gives primary values already, so multiplying them is one time too many.
    Bench twice({"e8300:1,side=secondary"});
    twice.set("ct_ratio", 40.0);
    twice.meter().circuit().install({3});
    expect(twice.examine("e8300"), commissioning::Verdict::faulty, {"applied twice -> set options: {side: secondary}"});

    commissioning::Sample sample{
        0, {{"voltage_l1", {577'000}}, {"pt_ratio", {100}}, {"current_l1", {6400}}, {"ct_ratio", {40}}}};
    expect(commissioning::check_sample(sample), commissioning::Verdict::faulty,
           {"5770 V at the meter's inputs: the ratio seems to be applied twice", "160 A"});

    Bench lacking({"e8300:1,side=secondary"});
    lacking.set("pt_ratio", 100.0);
    expect(lacking.examine(built_in_register_map("e8300", {{"side", "secondary", {}}})), commissioning::Verdict::faulty,
           {"left out -> set options: {side: primary}"});
}

TEST_CASE("the wrong model is named") {
    expect(Bench({"pm40"}).examine("s6-300"), commissioning::Verdict::faulty, {"says it is pm40 -> set model: pm40"});
    expect(Bench({"din-rail:1,variant=three-phase"}).examine("ohr-c500"), commissioning::Verdict::faulty,
           {"set model: din-rail, options: {variant: three-phase}"});
}

TEST_CASE("floats in the other word order are found") {
    Bench bench({"din-rail"});
    bench.tamper = [](const modbus::RegisterRange& read, modbus::Words& words) {
        for (size_t i = 0; read.end() <= 0x3A && i + 1 < words.size(); i += 2) std::swap(words[i], words[i + 1]);
    };
    expect(bench.examine("din-rail"), commissioning::Verdict::faulty, {"the word order is wrong"});
}

TEST_CASE("powers that are off by a factor are found") {
    const int factor = GENERATE(10, 1000);
    Bench bench({"pm40"});
    bench.tamper = [factor](const modbus::RegisterRange& read, modbus::Words& words) {
        for (size_t i = 0; read.address >= 0x1200 && read.end() <= 0x1218 && i < words.size(); i += 2) {
            const int watts = words[i] * factor;
            words[i] = static_cast<uint16_t>(watts);
            words[i + 1] = static_cast<uint16_t>(watts >> 16);
        }
    };
    expect(bench.examine("pm40"), commissioning::Verdict::faulty,
           {"S against V x I", fmt::format(": {} times too high", factor)});
}

TEST_CASE("a single value that disagrees is found") {
    const auto [model, point, value, told] = GENERATE(table<std::string, std::string, double, std::string>({
        {"pm40", "frequency", 5, "5 Hz is neither 50 nor 60"},
        {"pm40", "active_power", 262, "the sum of its phases"},
        {"pm40", "power_factor_l2", 0.095, "S x PF"},
        {"pm40", "reactive_power_l1", 3590, "P and Q against S"},
        {"e8300", "power_factor", 1.9, "power_factor cannot be 1.9"},
        {"din-rail", "raw_apparent_power", 276'000, "100 times too high"},
        {"e8300", "voltage_thd_l1", 21, "10 times too low"},
    }));
    Bench bench({model});
    bench.set(point, value);
    expect(bench.examine(model, 10s), commissioning::Verdict::faulty, {told});
}

TEST_CASE("reversed and swapped CTs are told apart") {
    const std::string model = GENERATE("pm40", "ohr-c500", "din-rail", "s6-300", "e8300");
    const auto faults = [&](const sim::Installation& installation) {
        Bench bench({model});
        bench.meter().circuit().install(installation);
        const auto text = listed(bench.examine(model, 5s), commissioning::Verdict::faulty);
        return text.substr(0, text.find(" (degrees"));
    };
    CHECK(faults({1, {false, true, false}}) == "current transformers: the CT of L2 is reversed");
    CHECK(faults({1, {true, false, true}}) ==
          "current transformers: the CT of L1 is reversed, and the CT of L3 is reversed");
    CHECK(faults({1, {}, {{0, 2}}}) == "current transformers: the CTs of L1 and L3 are swapped");
    CHECK(faults({1, {true, false, false}, {{1, 2}}}) ==
          "current transformers: the CTs of L2 and L3 are swapped, and the CT of L1 is reversed");
}

TEST_CASE("idling motors are not taken for miswired CTs") {
    commissioning::Sample sample;
    for (const auto& phase : commissioning::phase_suffixes) {
        sample.numbers.insert({{"voltage" + phase, {230}},
                               {"current" + phase, {10}},
                               {"active_power" + phase, {460}},
                               {"reactive_power" + phase, {2253}}});
    }
    expect(commissioning::check_sample(sample), commissioning::Verdict::unknown, {"too reactive to tell"});
}

TEST_CASE("a load that jumps between two requests is no fault") {
    const auto sample = [](double amperes, double volt_amperes) {
        return commissioning::Sample{
            0, {{"voltage_l1", {230}}, {"current_l1", {amperes}}, {"apparent_power_l1", {volt_amperes}}}};
    };
    expect(commissioning::check_watch(std::vector{sample(1, 230), sample(1, 2300), sample(10, 2300)}),
           commissioning::Verdict::sound, {"S against"});
}

TEST_CASE("a counter that books in batches is no fault") {
    std::vector<commissioning::Sample> samples;
    for (int second = 0; second < 200; second += 4) {
        const int booked = second / 60;
        samples.push_back({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", {0.06 * booked, 0.001}}}});
        commissioning::Findings so_far;
        commissioning::check_counter(samples, so_far);
        CHECK(listed(so_far, commissioning::Verdict::faulty).empty());
    }
    expect(commissioning::check_watch(samples), commissioning::Verdict::sound, {"grew by 0.12 kWh"});
}

TEST_CASE("nor is one whose batches are about as large as its steps") {
    const double batch_seconds = GENERATE(1.25, 2.5, 10.0);
    const double step = 0.001 * batch_seconds * GENERATE(0.35, 0.55, 0.7, 1.3, 1.8);
    const int first = GENERATE(range(0, 30, 3));
    std::vector<commissioning::Sample> samples;
    commissioning::Findings so_far;
    for (int second = first; second < first + 70; ++second) {
        const double booked = 0.001 * batch_seconds * std::floor(second / batch_seconds);
        const commissioning::Measured shown{step * std::floor(booked / step), step};
        samples.push_back({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", shown}}});
        commissioning::check_counter(samples, so_far);
    }
    CHECK(listed(so_far, commissioning::Verdict::faulty).empty());
    CHECK(so_far.back().verdict == commissioning::Verdict::sound);
}

TEST_CASE("a clock that is off is found, and whole hours are put down to the time zone") {
    const auto findings = [](Duration ahead) {
        Bench bench({"pm40"});
        const auto& register_map = bench.meter().register_map();
        const auto& layout = register_map.points[register_map.find_point("clock").value()].field.layout;
        bench.set("clock", model::format_meter_time(layout, bench.wall() + ahead, {}));
        return bench.examine("pm40", 5s);
    };
    expect(findings(-10min), commissioning::Verdict::faulty,
           {"behind this machine -> set it with `meterbridge write clock now`"});
    expect(findings(8h), commissioning::Verdict::faulty, {"timezone"});
    expect(findings(20s), commissioning::Verdict::sound, {"clock"});
}

TEST_CASE("an overheard reply names its unit, and an echo is no garble") {
    const auto request = modbus::read_request(6, {modbus::Table::holding, 0, 2});
    commissioning::BusSniffer sniffer(false);
    sniffer.note_request(request);
    sniffer.hear(modbus::with_crc(modbus::request_body(request)));
    for (const auto byte : hex_bytes("01 83 02 C0 F1")) sniffer.hear(modbus::Bytes{byte});
    sniffer.hear(modbus::with_crc(hex_bytes("07 83 0B")));  // a gateway's word for silence
    CHECK(sniffer.take_units() == std::set<uint8_t>{1});
    CHECK(sniffer.take_garbled(true) == 0);
    sniffer.hear(hex_bytes("01 83 02 C0 00"));
    CHECK(sniffer.take_units().empty());
    CHECK(sniffer.take_garbled(true) == 5);
}

TEST_CASE("a scan tries every address at every setting once, the factory settings first") {
    const auto stages = commissioning::plan_stages(
        {}, {built_in_register_map("pm40"), built_in_register_map("s6-300"), built_in_register_map("e8300")});
    const auto name = [](const commissioning::Stage& stage) {
        return fmt::format("{} {}", stage.port_settings.baud,
                           modbus::serial_format_text(stage.port_settings.serial_format));
    };
    CHECK(name(stages[0]) == "9600 8N1");
    CHECK(name(stages[1]) == "19200 8E1");
    std::map<std::string, int> addresses;
    for (const auto& stage : stages) addresses[name(stage)] += stage.last - stage.first + 1;
    CHECK(addresses.contains("56000 8E1"));
    for (const auto& [setting, count] : addresses) CHECK(count == 247);
}

}  // namespace meterbridge::diagnose_test
