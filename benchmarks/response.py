"""How soon `--help` answers, and how soon alerts reach a subscriber. Needs Mosquitto."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import tty
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.agent import WEARWATCH, running_agent
from support.mosquitto import Mosquitto
from support.subscriber import Subscriber

TRIALS = 30
ANOMALY_TRIALS = 5
"""Each takes about a minute of simulated idling, in real time."""
CONFIG = """gateway = "truck-1"
[mqtt]
url = "{url}"
[asset]
profile = "j1939"
[[source]]
type = "can"
interface = "slcan"
channel = "{port}"
"""
ENGINE_AT_IDLE = b"T0CF004008FFFFFFE015FFFFFF\r"


def help_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([*WEARWATCH, "--help"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def alert_seconds(adapter: int, subscriber: Subscriber, spn: int) -> float:
    for _ in range(random.randrange(20, 70)):
        os.write(adapter, ENGINE_AT_IDLE)
        time.sleep(0.02)
    start = time.perf_counter()
    os.write(adapter, f"T18FECA00804FF{spn:02X}000301FFFF\r".encode())
    while not subscriber.find(key=f"fault_code:SPN {spn} FMI 3"):
        assert time.perf_counter() < start + 30, "no alert came"
        os.write(adapter, ENGINE_AT_IDLE)
        time.sleep(0.005)
    return time.perf_counter() - start


def anomaly_seconds(adapter: int, subscriber: Subscriber) -> float:
    """From the time of the row that settles an alert for lost oil pressure, which it carries."""
    raised = {"key": "signal:oil_pressure", "state": "raised"}
    earlier, start = len(subscriber.find(**raised)), time.perf_counter()
    while not (alerts := subscriber.find(**raised)[earlier:]):
        assert time.perf_counter() < start + 300, "no alert came"
        oil_pressure = f"T18FEEF008FFFFFF{random.randrange(2):02X}FFFFFFFF\r"
        os.write(adapter, ENGINE_AT_IDLE + oil_pressure.encode())
        time.sleep(0.01)
    seconds = time.time() - datetime.fromisoformat(alerts[0]["time"]).timestamp()
    assert subscriber.ask("truck-1", command="relearn", asset=alerts[0]["asset"])["ok"]
    return seconds


def report(what: str, seconds: list[float]) -> None:
    print(f"{what}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s")


if __name__ == "__main__":
    report("wearwatch --help", [help_seconds() for _ in range(TRIALS)])
    adapter, port = os.openpty()
    tty.setraw(port)
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        config = Path(name) / "truck.toml"
        config.write_text(CONFIG.format(url=broker.url, port=os.ttyname(port)))
        with Subscriber(broker.port) as subscriber, running_agent(config):
            subscriber.expect(kind="status")
            time.sleep(2)
            trials = [alert_seconds(adapter, subscriber, 100 + n) for n in range(TRIALS)]
            anomalies = [anomaly_seconds(adapter, subscriber) for _ in range(ANOMALY_TRIALS)]
    report("from a simulated truck's fault code to the subscriber", trials)
    report("from the row that settles an anomaly to the subscriber", anomalies)
