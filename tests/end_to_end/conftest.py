import subprocess
import time

import pytest

from harness.programs import COMMAND
from noyse.monitor.client import call
from noyse.simulation.rig import free_ports, write_toml


class Bench:
    """A folder, a node on free ports, and whatever other processes a test starts. All end with the test."""

    def __init__(self, folder):
        self.folder, self._processes, self.token = folder, [], None
        self.expects_faults = False
        self.listen, self.publish, self.address = (f"127.0.0.1:{port}" for port in free_ports(3))

    def start(self, name, *command, **options):
        with (self.folder / f"{name}.log").open("ab") as log:
            process = subprocess.Popen(list(map(str, command)), cwd=self.folder, stdout=log, stderr=log, **options)
        self._processes.append(process)
        return process

    def noyse(self, *arguments, **options):
        return self.start(arguments[0], *COMMAND, *arguments, **options)

    def node(self, plan=None, **settings):
        ports = {"listen": f"tcp://{self.listen}", "publish": f"tcp://{self.publish}", "monitor": self.address}
        write_toml(self.folder / "test.toml", (plan or {}) | {"node": ports | settings})
        process, self.token = self.noyse("node", "test.toml"), settings.get("token")
        self.until(lambda: self.get("/api/state"))
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def get(self, path, action=None):
        return call(self.address, path, action, self.token)

    def until(self, condition, timeout_s=120):
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            try:
                if value := condition():
                    return value
            except OSError:
                pass
            time.sleep(0.1)
        pytest.fail("it never happened:\n" + "\n".join(path.read_text() for path in self.folder.glob("*.log")))

    def close(self):
        for process in reversed(self._processes):
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()


@pytest.fixture
def bench(tmp_path):
    own = Bench(tmp_path)
    yield own
    own.close()
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert "Traceback" not in logs
    assert own.expects_faults or "Something unexpected" not in logs
