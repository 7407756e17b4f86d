"""Home Assistant on a broker that retains nothing."""

from home_assistant import HomeAssistant

from harness import Bridge, device


def test_entities_come_alive_when_home_assistant_starts_after_the_bridge(
    tmp_path, resources, start_broker, start_simulator, start_client, release
):
    broker = start_broker("retain_available false")
    bus = start_simulator("pm40:1").bus(device("main", "pm40", poll={"live": "1h", "status": "1h", "energy": "1h"}))
    bridge = resources.bridges.enter_context(Bridge(tmp_path, {"buses": [bus]}, broker, start_client(broker)))
    bridge.state("main", "totals", active_energy_import_continuous=12000)

    with HomeAssistant(tmp_path / "home-assistant", broker, release) as hass:
        hass.wait_for("sensor.main_voltage_l1", 230.0)
        hass.wait_for("sensor.main_active_energy_import", 12000.0)
        hass.call("switch.turn_on", "switch.main_relay_1")
        hass.wait_for("switch.main_relay_1", "on")
        assert hass.problems() == []
