import json
import random
import shutil

import jinja2
import pytest
from msgspec.structs import replace

from support.messages import alert, forecast, reading
from support.mosquitto import OPEN
from support.relay import Relay
from support.subscriber import Subscriber
from support.uplink import PumpedUplink
from wearwatch.agent.broker import embedded_broker
from wearwatch.agent.errors import WearwatchError
from wearwatch.agent.messages.status import SourceStatus
from wearwatch.agent.uplink import home_assistant, uplink


def numbers(subscriber):
    return [message["seq"] for message in subscriber.journalled()]


def test_after_an_outage_open_alerts_go_first_and_each_topic_ends_on_its_newest(broker, subscriber):
    backlog = [alert(), alert("cleared"), forecast("old"), *[reading()] * 300]
    backlog += [forecast("new"), alert(occurrence=2), alert(key="other")]
    with PumpedUplink(broker.url, backlog=backlog) as gateway:
        gateway.drain()
    subscriber.expect(online=False)
    assert numbers(subscriber) == [305, 306, *range(1, 306)]
    with Subscriber(broker.port) as late:
        late.publish("wearwatch/v1/end", {"end": True})
        late.expect(end=True)
        assert sorted(numbers(late)) == [304, 305, 306]


def test_a_backlog_drains_through_a_link_that_keeps_breaking(broker, subscriber):
    dice = random.Random(7)
    with (
        Relay(broker.port, lambda: dice.choice([50, 500, dice.randint(1, 90_000)])) as relay,
        PumpedUplink(relay.url, backlog=[reading()] * 1000) as gateway,
    ):
        gateway.until(lambda: len(set(numbers(subscriber))) == 1000)
        assert relay.cuts >= 5
    assert {(m["journal"], m["seq"]) for m in subscriber.journalled()} == {
        (gateway.journal.name, seq) for seq in range(1, 1001)
    }


def test_a_broker_that_forgot_gets_the_current_forecasts_and_open_alerts_again(broker):
    backlog = [reading(), forecast(), forecast(), alert(), alert("cleared", key="past")]
    with PumpedUplink(broker.url, backlog=backlog) as gateway:
        gateway.drain()
        broker.stop()
        gateway.until(lambda: "not connected" in gateway.described())
        broker.start()
        with Subscriber(broker.port) as subscriber:
            gateway.until(lambda: set(numbers(subscriber)) == {3, 4})


def test_status_follows_changes_and_beats(broker, subscriber, monkeypatch):
    with PumpedUplink(broker.url, backlog=[reading()]) as gateway:
        gateway.until(lambda: subscriber.find(online=True, seq=1, backlog=0))
        source = SourceStatus(name="can", trouble="unplugged", frames=0, skipped={})
        gateway.status = replace(gateway.status, sources=(source,))
        gateway.until(lambda: subscriber.find(online=True)[-1]["sources"])
        told = len(subscriber.find(online=True))
        monkeypatch.setattr(uplink, "HEARTBEAT_SECONDS", 0)
        gateway.until(lambda: len(subscriber.find(online=True)) > told + 1)
    assert subscriber.expect(online=False)["seq"] == 1


def test_a_usage_is_told_when_known_and_then_waits_for_the_heartbeat(
    broker, subscriber, monkeypatch
):
    monkeypatch.setattr(uplink, "STATUS_GAP_SECONDS", 0)
    with PumpedUplink(broker.url) as gateway:
        gateway.status = replace(gateway.status, usage=None)
        gateway.until(lambda: subscriber.find(online=True, usage=None))
        gateway.status = replace(gateway.status, usage=7000.0)
        gateway.until(lambda: subscriber.find(online=True, usage=7000))
        gateway.status = replace(gateway.status, usage=7001.0)
        gateway.uplink.pump()
    assert subscriber.expect(online=False)["usage"] == 7001
    assert not subscriber.find(online=True, usage=7001)


def test_a_broken_link_leaves_the_will(broker, subscriber):
    with (
        Relay(broker.port, lambda: 1500) as relay,
        PumpedUplink(relay.url, backlog=[reading()] * 9) as gateway,
    ):
        (will, *_) = gateway.until(lambda: subscriber.find(online=False))
    assert (will["gateway"], will["time"]) == ("g", None)


def test_state_put_back_from_a_disk_image_does_not_reuse_numbers(broker, subscriber, tmp_path):
    def run(folder, value):
        with PumpedUplink(broker.url, tmp_path / folder) as gateway:
            gateway.add(reading(value))
            gateway.drain()
        return subscriber.expect(value=value)

    first = run("card", 1)
    shutil.copytree(tmp_path / "card", tmp_path / "image")
    second, restored = run("card", 2), run("image", 3)
    assert (second["journal"], second["seq"]) == (first["journal"], 2)
    assert restored["journal"] != first["journal"]


def test_a_message_too_large_for_the_broker_holds_up_no_other(broker):
    broker.stop()
    broker.configure(f"{OPEN}max_packet_size 2000\n")
    broker.start()
    with PumpedUplink(broker.url, backlog=[alert(text="x" * 3000), reading()]) as gateway:
        gateway.until(lambda: gateway.journal.backlog == 1)
        assert "takes at most 2,000 bytes" in gateway.described()


def test_mosquitto_takes_any_name_in_a_topic(broker, subscriber):
    name = "a/+#%\0\x85\ufffe ü"
    with PumpedUplink(broker.url, gateway=name, backlog=[reading(asset=name)]) as gateway:
        gateway.drain()
    assert subscriber.expect(kind="reading")["gateway"] == name


def test_a_broker_without_mqtt_5_is_served_with_311():
    with (
        embedded_broker() as url,
        Subscriber(int(url.rpartition(":")[2])) as subscriber,
        PumpedUplink(url, backlog=[reading()] * 150) as gateway,
    ):
        gateway.until(lambda: len(numbers(subscriber)) == 150)
        assert "connected, MQTT 3.1.1" in gateway.described()
        subscriber.publish(
            "wearwatch/v1/g/command", {"command": "relearn", "id": "1", "asset": "a"}
        )
        gateway.until(lambda: subscriber.replies(ok=True))


def test_a_dead_mqtt_thread_is_raised_in_the_main_loop(broker, subscriber, monkeypatch):
    monkeypatch.setattr(uplink.Inbox, "receive", lambda *_: 1 / 0)
    with PumpedUplink(broker.url) as gateway:
        gateway.drain()
        subscriber.publish("wearwatch/v1/g/command", {})
        with pytest.raises(WearwatchError, match="MQTT thread died"):
            gateway.until(lambda: False)


def test_home_assistant_is_told_how_to_read_the_real_messages(broker, monkeypatch):
    monkeypatch.setattr(home_assistant, "LONGEST_DELAY", 0)
    backlog = [forecast(value=55.5), alert()]
    with (
        Subscriber(broker.port, "#") as subscriber,
        PumpedUplink(broker.url, backlog=backlog, home_assistant=True) as gateway,
    ):
        (device,) = gateway.until(lambda: subscriber.find(origin={"name": "Wearwatch"}))
        subscriber.publish("homeassistant/status", b"online")
        gateway.until(lambda: len(subscriber.find(origin={"name": "Wearwatch"})) == 2)
    latest = {delivery.topic: delivery.body for delivery in subscriber.deliveries}
    assert latest["homeassistant/device/g/van-7/config"] == device
    assert "availability" not in json.dumps(device)
    shown = {
        part["name"]: jinja2.Template(
            part["value_template"], undefined=jinja2.StrictUndefined
        ).render(value_json=latest[part["state_topic"]])
        for part in device["components"].values()
    }
    assert shown == {
        "limit power": "ON",
        "power": "55.5",
        "power state": "healthy",
        "power remaining life, at least": "None",
        "power next inspection": "None",
    }
