#include "bridge/sim/circuit.h"

#include <cmath>
#include <numbers>

namespace meterbridge::sim {
namespace {

using Quantity = Measure::Quantity;
using Place = Measure::Place;
using Flow = Measure::Flow;

// docs/simulator.md lists these, and tests rely on them.
constexpr std::array<double, 3> usual_volts{230, 231, 229};
constexpr std::array<double, 3> usual_amperes{5, 4, 3};
constexpr double usual_power_factor = 0.95;
constexpr double heater_amperes = 2;
constexpr double voltage_thd = 2.1;
constexpr double current_thd = 8.4;

constexpr double sample_seconds = 0.2;
constexpr double full_turn = 2 * std::numbers::pi;

size_t counter_of(Quantity quantity) {
    return static_cast<size_t>(quantity) - static_cast<size_t>(Quantity::active_energy);
}

double in_direction(double power, Flow flow) {
    return flow == Flow::imported ? std::max(power, 0.0) : flow == Flow::exported ? std::max(-power, 0.0) : power;
}

}  // namespace

Circuit::Circuit(size_t phases, bool steady, uint64_t seed)
    : phases_(phases), steady_(steady), origin_(static_cast<double>(stable_hash(std::to_string(seed)) % 100'003)) {
    for (size_t phase = 0; phase < 3; ++phase) {
        const double amperes = usual_amperes.at(phase);
        counters_.at(phase) = {{{1000 * amperes, 50 * amperes}, {300 * amperes, 10 * amperes}, {1100 * amperes, 0}}};
    }
    history_ = counters_;
    sample();
}

void Circuit::advance(double seconds) {
    if (steady_ || seconds < seconds_ + sample_seconds) return;
    const double kilo_hours = (seconds - seconds_) / 3.6e6;
    for (size_t phase = 0; phase < phases_; ++phase) {
        const std::array<double, 3> powers{power(phase).real(), power(phase).imag(), std::abs(power(phase))};
        for (size_t kind = 0; kind < powers.size(); ++kind) {
            counters_.at(phase).at(kind).at(powers.at(kind) < 0 ? 1 : 0) += std::abs(powers.at(kind)) * kilo_hours;
        }
    }
    seconds_ = seconds;
    sample();
}

void Circuit::set_closed_relays(int count) {
    closed_relays_ = count;
    sample();
}

void Circuit::install(const Installation& installation) {
    installation_ = installation;
    sample();
}

/// From -1 to 1, smooth, and unlike on each channel.
double Circuit::wander(size_t channel, double period) const {
    if (steady_) return 0;
    const double angle = full_turn * (seconds_ + origin_) / (period * (1 + 0.13 * static_cast<double>(channel)));
    return 0.7 * std::sin(angle) + 0.3 * std::sin(angle * 3.7);
}

void Circuit::sample() {
    for (size_t phase = 0; phase < phases_; ++phase) {
        const auto direction = std::polar(1.0, -full_turn * static_cast<double>(phase) / 3);
        const double lag = std::acos(usual_power_factor + 0.015 * wander(phase, 83));
        const double amperes = installation_.load * usual_amperes.at(phase) * (1 + 0.08 * wander(phase, 47));
        voltages_.at(phase) = direction * usual_volts.at(phase) * (1 + 0.005 * wander(phase, 31));
        currents_.at(phase) = direction * (amperes * std::polar(1.0, -lag) + heater_amperes * closed_relays_);
    }
    if (const auto& swapped = installation_.swapped_cts) {
        std::swap(currents_.at(swapped->first), currents_.at(swapped->second));
    }
    for (size_t phase = 0; phase < phases_; ++phase) {
        if (installation_.reversed_ct.at(phase)) currents_.at(phase) *= -1;
    }
}

double Circuit::read_energy(const Measure& measure, size_t phase) const {
    const auto [in, out] = (measure.month > 0 ? history_ : counters_).at(phase).at(counter_of(measure.quantity));
    const double part = measure.share * (measure.month > 0 ? 0.05 - 0.001 * measure.month : 1);
    if (measure.flow == Flow::imported) return part * in;
    if (measure.flow == Flow::exported) return part * out;
    return part * (measure.flow == Flow::both ? in + out : in - out);
}

double Circuit::read_phase(const Measure& measure, size_t phase) const {
    const bool between_lines =
        (measure.place >= Place::l12 && measure.place <= Place::l31) || measure.place == Place::line_average;
    switch (measure.quantity) {
        case Quantity::voltage:
            return std::abs(voltages_.at(phase) - (between_lines ? voltages_.at((phase + 1) % 3) : 0));
        case Quantity::current: return std::abs(currents_.at(phase));
        case Quantity::frequency: return 50 + 0.03 * wander(0, 59);
        case Quantity::active_power: return in_direction(power(phase).real(), measure.flow);
        case Quantity::reactive_power: return in_direction(power(phase).imag(), measure.flow);
        case Quantity::apparent_power: return std::abs(power(phase));
        case Quantity::power_factor: return std::cos(std::arg(power(phase)));
        case Quantity::phase_angle: return std::arg(power(phase)) * 360 / full_turn;
        case Quantity::voltage_distortion: return voltage_thd * (1 + 0.1 * wander(phase, 71));
        case Quantity::current_distortion: return current_thd * (1 + 0.1 * wander(phase, 67));
        default: return read_energy(measure, phase);
    }
}

double Circuit::read(const Measure& measure) const {
    if (measure.place <= Place::l31) return read_phase(measure, static_cast<size_t>(measure.place) % 3);
    if (measure.place == Place::neutral && measure.quantity <= Quantity::current) {
        return measure.quantity == Quantity::current ? std::abs(currents_[0] + currents_[1] + currents_[2]) : 0;
    }
    if (measure.quantity == Quantity::power_factor) {
        const double apparent = read({Quantity::apparent_power});
        return apparent > 0 ? read({Quantity::active_power}) / apparent : 1;
    }
    double sum = 0;
    for (size_t phase = 0; phase < phases_; ++phase) sum += read_phase(measure, phase);
    const bool is_power = measure.quantity >= Quantity::active_power && measure.quantity <= Quantity::apparent_power;
    const bool adds_up = measure.place == Place::total && (is_power || measure.is_energy());
    return adds_up || measure.place == Place::sum ? sum : sum / static_cast<double>(phases_);
}

double Circuit::harmonic(const Measure& measure, int order, bool absolute) const {
    // 2, 6 and 3 are the sides of a box whose diagonal is 7, so the orders add up to the THD.
    const double sevenths = order == 3 ? 2 : order == 5 ? 6 : order == 7 ? 3 : 0;
    const double percent = order == 1 ? 100 : read(measure) * sevenths / 7;
    const auto fundamental = measure.quantity == Quantity::voltage_distortion ? Quantity::voltage : Quantity::current;
    return absolute ? percent / 100 * read({fundamental, measure.place}) : percent;
}

void Circuit::reset_counters() { counters_ = history_ = {}; }

bool Circuit::preset(const Measure& measure, double total) {
    const bool one_way = measure.flow == Flow::imported || measure.flow == Flow::exported;
    if (!one_way || measure.place != Place::total || measure.share != 1 || measure.month > 0) return false;
    for (auto& counters : counters_) {
        counters.at(counter_of(measure.quantity)).at(measure.flow == Flow::exported ? 1 : 0) =
            total / static_cast<double>(phases_);
    }
    return true;
}

}  // namespace meterbridge::sim
