"""The services of docker-compose.yml as plain processes, with only their addresses changed."""

import re
import shlex
import socket
from contextlib import suppress

import yaml

from frtb_service.embedded.valkey import valkey_program
from tests.support.kafka import java_with_kafka
from tests.support.processes import ROOT, Launcher, Process, free_ports, run, wait_until

_PORTS = ("19092", "9092", "9093", "6379", "50051", "8050")


def services() -> dict[str, dict]:
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


class Compose:
    """Hosts become loopback, ports become free ones, and volumes become folders."""

    def __init__(self, launcher: Launcher, shell: dict[str, str]) -> None:
        self.services = services()
        self.ports = dict(zip(_PORTS, free_ports(len(_PORTS)), strict=True))
        self._launcher = launcher
        self._shell = shell
        self._mounts = {}
        for service in self.services.values():
            for volume, path in (each.split(":") for each in service.get("volumes", ())):
                self._mounts[path] = launcher.folder / volume
                self._mounts[path].mkdir()

    def local(self, text: str) -> str:
        if text in self._mounts:
            return str(self._mounts[text])
        text = re.sub(rf"\b0\.0\.0\.0\b|\b({'|'.join(self.services)})(?=:\d)", "127.0.0.1", text)
        return re.sub(rf"\b({'|'.join(_PORTS)})\b", lambda port: str(self.ports[port[0]]), text)

    def published(self, name: str) -> str:
        """Where the host finds the service."""
        mapping = self.services[name]["ports"][0]
        return self.local("127.0.0.1:" + mapping.rpartition(":")[2])

    def command(self, name: str) -> list[str]:
        return [self.local(word) for word in shlex.split(self.services[name]["command"])]

    def environment(self, name: str) -> dict[str, str]:
        written = self.services[name]["environment"]
        passed = {key: text for key, text in self._shell.items() if key in written}
        return passed | {key: self.local(text) for key, text in written.items() if text}

    def start_kafka(self) -> None:
        """As its image does: Kafka's own wrapper turns the variables into settings, and formats."""
        java, env = [*java_with_kafka(), "-XX:TieredStopAtLevel=1"], self.environment("kafka")
        folders = {k: self._launcher.folder / k for k in ("default", "mounted", "final")}
        for folder in folders.values():
            folder.mkdir()
        flags = [part for k, folder in folders.items() for part in (f"--{k}-configs-dir", folder)]
        run(*java, "kafka.docker.KafkaDockerWrapper", "setup", *flags, env=env)
        settings = folders["final"] / "server.properties"
        self._await_port(self._launcher.start(*java, "-Xmx1G", "kafka.Kafka", settings), "9092")

    def start_valkey(self) -> None:
        program, *flags = self.command("valkey")
        assert program == "valkey-server"
        self._await_port(self._launcher.start(valkey_program(), *flags), "6379")

    def start_frtb(self, name: str) -> list[Process]:
        replicas = self.services[name].get("deploy", {}).get("replicas", 1)
        command, env = self.command(name), self.environment(name)
        return [self._launcher.frtb(*command, env=env) for _ in range(replicas)]

    def _await_port(self, process: Process, port: str) -> None:
        def listens() -> bool:
            assert process.running, f"{process.lines[-9:]}\n{process.stderr[-3000:]}"
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.ports[port])):
                return True
            return False

        wait_until(listens, f"port {port}")
