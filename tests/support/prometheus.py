"""A real Prometheus, on the settings that `deploy` wrote."""

import json
import math
import urllib.parse
import urllib.request
from contextlib import ExitStack

from testbed.ports import reserve_port
from tests.support.processes import Background, program


class Prometheus(ExitStack):
    def __init__(self, lab):
        super().__init__()
        self._address = f"127.0.0.1:{reserve_port(self)}"
        command = [
            program("prometheus"),
            f"--config.file={lab.out / 'observer/prometheus.yml'}",
            f"--storage.tsdb.path={lab.folder / 'series'}",
            f"--web.listen-address={self._address}",
        ]
        server = self.enter_context(Background(command, lab.folder / "prometheus"))
        try:
            server.wait_for_log("Server is ready")
        except BaseException:
            self.close()
            raise

    def query(self, expression):
        """Each series that has a number, as its labels and that number."""
        url = f"http://{self._address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            found = json.load(reply)["data"]["result"]
        series = [(each["metric"], float(each["value"][1])) for each in found]
        return [(labels, value) for labels, value in series if math.isfinite(value)]

    def by_name(self, expression):
        return {labels["name"]: value for labels, value in self.query(expression)}

    def alerts(self, name, state=".*"):
        """The daemons for which it is pending or firing."""
        series = self.query(f'ALERTS{{alertname="{name}", alertstate=~"{state}"}}')
        return {labels["daemon"] for labels, _ in series}
