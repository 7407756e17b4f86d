#include "bridge/cli/demo/demo_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "bridge/cli/options.h"

namespace meterbridge::cli {
namespace {

struct DemoColumn {
    const char* point;
    const char* unit;
    int decimals;
    int width;
};

constexpr std::array<DemoColumn, 4> demo_columns{{{"voltage_l1", "V", 1, 6},
                                                  {"current_l1", "A", 2, 6},
                                                  {"active_power", "W", 0, 6},
                                                  {"active_energy_import", "kWh", 2, 10}}};

const char* switch_state_text(const model::Value& state) {
    if (!model::is_known(state)) return "-";
    return state == model::Value(true) ? "ON" : "off";
}

}  // namespace

Strings switches_of(const config::Device& device) {
    const auto* meter = device.as_bus_device();
    if (!meter) return {};
    Strings names;
    for (const auto& point : meter->register_map->points) {
        if (point.is_published() && point.field.kind == model::Kind::boolean && meter->may_write(point)) {
            names.push_back(point.name);
        }
    }
    return names;
}

// NOLINTNEXTLINE(bugprone-exception-escape): can throw only when out of memory, and the program is exiting
DemoView::~DemoView() {
    if (terminal_ && !values_.empty()) print_now(table());
}

std::string DemoView::row(const config::Device& device) {
    auto& values = values_[device.name()];
    auto text = fmt::format("{:<9}{:<9}", device.name(), device.model().name);
    for (const auto& column : demo_columns) {
        const auto number = model::number_in(values[column.point]);
        text += fmt::format("{:>{}} {}", number ? fmt::format("{:.{}f}", *number, column.decimals) : "-", column.width,
                            column.unit);
    }
    // Only the first switch is shown. The demo suggests a command for that switch, and more would not fit in 80
    // columns.
    if (const auto switches = switches_of(device); !switches.empty()) {
        const auto& state = values[switches.front()];
        text += fmt::format("  {} {}", switches.front(), switch_state_text(state));
    }
    return text;
}

std::string DemoView::table() {
    std::string text = "\r\x1b[J\n";  // ESC[J erases from the cursor to the end of the screen
    for (const auto& device : config_->devices_in_order()) text += row(*device) + "\n";
    return text;
}

void DemoView::show(const Reading& reading) {
    const auto& device = *reading.device;
    const auto& group = device.groups()[reading.group];
    const auto before = row(device);
    for (size_t i = 0; i < group.points.size(); ++i) {
        values_[device.name()][device.point(group.points[i]).name] = reading.values[i];
    }
    const auto after = row(device);
    if (after == before) return;
    if (terminal_) {
        // After drawing, ESC[nA moves the cursor back up to the empty line above the table. A log message is then
        // printed there, and the next table is drawn below the message instead of over it. Line wrapping is off while
        // drawing (ESC[?7l to ESC[?7h), because a wrapped row would make the line count wrong.
        const auto text = table();
        print_now(fmt::format("\x1b[?7l{}\x1b[?7h\x1b[{}A", text, std::ranges::count(text, '\n')));
    } else if (group.name == "live") {
        print_now(after + "\n");
    }
}

}  // namespace meterbridge::cli
