"""The add-on's entry point behind a mock Supervisor and a mock ingress, and a broker like the Mosquitto add-on's."""

import signal
import subprocess

import yaml
from ingress import PEER

from harness import BINARY, Bridge, Broker, free_port, until
from harness.dockerfile import addon_image


class BrokerWithLogin(Broker):
    """`login_port` is for add-ons, which need `login`. `port` stays open to the test's client and Home Assistant."""

    def __init__(self, folder):
        self.login_port = free_port()
        self.passwords = folder / "passwords"
        listeners = ["per_listener_settings true", "allow_anonymous true", f"listener {self.login_port} 127.0.0.1"]
        super().__init__(folder, "\n".join([*listeners, f"password_file {self.passwords}"]), start=False)
        # Characters that would mean something in YAML or as a variable.
        self.change_login("addons", "Zq7secret ${HOME} #\"'\\")
        self.start()

    def change_login(self, username, password):
        """A running broker then hangs up on the clients that used the old one."""
        self.login = {"username": username, "password": password}
        self.passwords.touch(0o600)
        self.passwords.write_text("")
        subprocess.run(["mosquitto_passwd", "-b", self.passwords, username, password], check=True, capture_output=True)
        self.signal(signal.SIGHUP)

    def wait_for_user(self, username):
        self.wait_for_log(rf"New client connected .* u'{username}'")


class Addon(Bridge):
    """Runs the command of the add-on's image. Its folders /config and /data are under `folder`."""

    def __init__(self, folder, broker, client, supervisor, ingress):
        super().__init__(folder, "", broker, client, start=False)
        self.config_file.unlink()
        self.supervisor, self.ingress = supervisor, ingress
        image = addon_image()
        self.config_file = folder / "config" / "meterbridge.yaml"
        self.state_dir = folder / image.env["STATE_DIRECTORY"].lstrip("/")
        self.config_file.parent.mkdir()
        self.state_dir.mkdir()
        self.env = image.env | {"STATE_DIRECTORY": str(self.state_dir)}
        self.arguments = [
            str(BINARY),
            *image.command[1:],
            f"--config={self.config_file}",
            f"--listen=127.0.0.1:{ingress.addon_port}",
            f"--ingress-peer={PEER}",
            f"--supervisor={supervisor.address}",
        ]

    def configure(self, config):
        """Writes the file without adding a broker or anything else."""
        super().configure(config if isinstance(config, str) else yaml.safe_dump(config))

    def start(self):
        self.env["SUPERVISOR_TOKEN"] = self.supervisor.renew_token()
        super().start()
        until(lambda: self.ingress.get("/healthz").status == 200, what="the add-on to answer through ingress")

    def save(self, text):
        """Saves the file as the page does."""
        response = self.ingress.request("PUT", "/api/config", text.encode())
        assert response.status == 200, response.text

    def status(self):
        return self.ingress.get("/api/status").json
