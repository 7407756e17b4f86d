#pragma once

// What each kind of job does. docs/setup-api.md describes their results.

#include "bridge/commissioning/scan/scan_plan.h"
#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"
#include "bridge/setup/job.h"

namespace meterbridge::setup {

/// How a job reaches its port.
struct JobLine {
    modbus::PortSettings port_settings;
    modbus::ClientFactory make_client;
    bool pauses_polling = false;  ///< a running bus has the port, at other settings
};

Job::Work broker_work(config::MqttSettings settings);

Job::Work scan_work(commissioning::ScanRequest request, modbus::ClientFactory make_client);

/// Shows a meter's readings every second, and the doctor's findings. It goes on until it is stopped. If it pauses
/// polling, it ends when the doctor has finished.
Job::Work examine_work(JobLine line, config::Bus bus, config::BusDevicePtr device,
                       std::vector<std::filesystem::path> mapping_folders);

Job::Work registers_work(JobLine line, uint8_t address, modbus::RegisterRange range);

}  // namespace meterbridge::setup
