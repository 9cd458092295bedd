import json
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from support.hub import DAY, HOUR, START, Gateway, due_in, left
from wearwatch.agent.uplink.session import Received
from wearwatch.hub.store import alerts, counts, gateways, history


def story(gateway):
    return [
        gateway.reading(60, number=1, usage=100.0),
        gateway.reading(5, number=2, usage=200.0),
        gateway.forecast(state="limit_reached"),
        gateway.alert(occurrence=1, time=START - timedelta(2)),
        gateway.reading(5, number=2, usage=200.0, void=True),
        gateway.alert("acknowledged", occurrence=1, time=START - timedelta(1)),
        gateway.alert("cleared", occurrence=1, time=START),
        gateway.reading(60, number=1, usage=150.0),
        gateway.forecast(state="watch", remaining=left(4000.0), next_inspection=due_in(9)),
        gateway.alert(key="life:power", occurrence=2, severity="warning"),
    ]


def assert_story_told(store, name):
    asset = store.asset(name)
    assert (asset.state, asset.forecast_state, asset.open_alerts) == ("warning", "watch", 1)
    assert asset.remaining.median == 4000
    readings = store.ask(history.readings_of, name, "power")
    assert [(r.usage, r.void) for r in readings] == [(150, False), (200, True)]
    (ended,) = store.ask(alerts.list_alerts, is_open=False, asset=name).items
    assert [message.state for message in ended.messages] == ["raised", "acknowledged", "cleared"]
    assert ended.raised == START - timedelta(2)


def test_any_order_batching_and_repetition_gives_the_same_state(store):
    dice = random.Random(1)
    for n in range(12):
        messages = story(Gateway(f"van-{n}")) * 2
        dice.shuffle(messages)
        while messages:
            size = dice.randint(1, 8)
            store.take(*messages[:size])
            del messages[:size]
        assert_story_told(store, f"van-{n}")
    assert store.ask(counts.message_counts) == {"stored": 120, "repeated": 120, "malformed": 0}
    assert store.ask(gateways.missing_count) == 0


def test_several_writers_at_once_lose_nothing(store):
    messages = [message for n in range(20) for message in story(Gateway(f"van-{n}"))]
    random.Random(2).shuffle(messages)
    with ThreadPoolExecutor(4) as writers:
        list(writers.map(lambda start: store.take(*messages[start::20]), range(20)))
    for n in range(20):
        assert_story_told(store, f"van-{n}")
    assert store.ask(counts.message_counts)["stored"] == 200
    assert store.ask(gateways.missing_count) == 0


def test_a_gap_and_a_missing_tail_are_found(store, van):
    messages = [van.reading() for _ in range(6)]
    store.take(messages[0], messages[3])
    assert store.ask(gateways.missing_count) == 2
    store.take(van.status())
    assert store.ask(gateways.missing_count) == 4


def test_a_vehicle_reports_through_its_own_gateway_and_a_dynos(store, van):
    dyno = Gateway("dyno", dyno=True)
    store.take(
        van.status(), van.forecast(indicator="oil", usage=5000.0, next_inspection=due_in(90))
    )
    store.now += 4 * DAY
    visit = {"asset": "van-7", "usage": 4000.0}
    forecast = dyno.forecast(**visit, remaining=left(8000.0), next_inspection=due_in(30))
    store.take(dyno.status(), dyno.reading(**visit), forecast)
    asset = store.asset()
    assert [f.gateway for f in store.ask(history.forecasts_of, "van-7")] == ["dyno", "van-7"]
    assert asset.next_inspection.date == due_in(30).date
    assert asset.remaining.median == 7000  # it has been driven 1,000 km since the visit
    assert (asset.state, asset.gateway) == ("silent", "van-7")
    assert store.asset("dyno") is None


def test_the_status_gives_the_usage_until_a_forecast_does(store, van):
    for usage in (900.0, 901.0):
        store.take(van.alert(), van.status(usage=usage, usage_unit="km"))
        assert (store.asset().usage, store.asset().usage_unit) == (usage, "km")
    store.take(van.forecast(usage=None), van.status(usage=902.0, usage_unit="km"))
    assert store.asset().usage == 902
    store.take(van.forecast(usage=1000.0), van.status(usage=1005.0, usage_unit="km"))
    assert store.asset().usage == 1000


def test_a_reimaged_gateway_starts_its_numbers_again(store, van):
    store.take(van.reading(60, number=1), van.forecast(state="due"), van.alert(), van.status())
    late = van.forecast(state="limit_reached")
    fresh = Gateway(journal="second")
    store.take(fresh.status(), fresh.reading(59, number=1), fresh.forecast(state="learning"))
    store.take(late)
    assert (store.asset().state, store.asset().open_alerts) == ("learning", 0)
    assert sorted(r.value for r in store.ask(history.readings_of, "van-7", "power")) == [59, 60]


def test_what_a_restored_gateway_repeats_counts_once(store, van):
    store.take(van.status(), van.reading(number=1, time=START), van.alert())
    restored = Gateway(journal="second")
    store.take(restored.status(), restored.reading(number=1, time=START), restored.alert())
    assert len(store.ask(history.readings_of, "van-7", "power")) == 1
    assert store.asset().open_alerts == 1
    store.take(restored.reading(number=1, time=START, void=True))
    assert [r.void for r in store.ask(history.readings_of, "van-7", "power")] == [True]


def test_a_later_raising_ends_one_whose_clearing_was_lost(store, van):
    store.take(van.alert(occurrence=1), van.alert(occurrence=2), van.alert("cleared", occurrence=2))
    assert store.asset().open_alerts == 0


def test_a_retained_message_is_no_sign_of_life(store, van):
    stored = [van.forecast(), van.status(time=START + timedelta(400))]
    store.take(*(message._replace(retained=True) for message in stored))
    assert (store.asset().state, store.asset().heard) == ("silent", None)
    store.take(van.status())
    assert store.asset().state == "healthy"
    store.now += 100 * HOUR
    store.take(van.status(time=START + timedelta(hours=1))._replace(retained=True))
    assert store.asset().state == "silent"


def altered(received, **fields):
    body = {k: v for k, v in (json.loads(received.payload) | fields).items() if v is not ...}
    return received._replace(payload=json.dumps(body).encode())


def test_malformed_messages_are_counted_and_set_aside(store, van):
    good = van.reading()
    bad = [
        good._replace(payload=b"\xff\x00{"),
        good._replace(payload=b"[" * 5000),
        good._replace(payload=b" " * 300_000),
        good._replace(topic="wearwatch/v1/van-7/van-8/reading/power"),
        good._replace(topic="wearwatch/v1/van-8/van-7/reading/power"),
        good._replace(topic="wearwatch/v1/van-7/van-7/other/power"),
        altered(good, value="high"),
        altered(good, value=float("nan")),
        altered(good, seq=...),
        altered(good, seq=0),
        altered(good, seq=2**63),
        altered(good, number=2**63),
        altered(good, journal="a\0"),
        Gateway(asset="a\0b").reading(),
        Received("wearwatch/v1/%ED%A0%80/reply", van.reply("x").payload, False),
    ]
    store.take(*bad[:7], good, good._replace(payload=b""), *bad[7:])
    assert store.ask(counts.message_counts) == {"stored": 1, "repeated": 0, "malformed": len(bad)}
    causes = [row.cause for row in store.ask(counts.latest_set_aside, 99)]
    assert len(causes) == len(bad)
    assert "its gateway is not the topic's" in causes
    assert len(store.ask(history.readings_of, "van-7", "power")) == 1


def test_only_the_latest_malformed_messages_are_kept(store, van):
    store.take(*[van.reading()._replace(payload=b"x")] * 1100)
    assert len(store.ask(counts.latest_set_aside, 2000)) == 1000


@pytest.mark.parametrize(
    "text", ["garbled \0 line", "Öl 🔧", random.Random(3).randbytes(9000).hex()], ids=len
)
def test_an_alert_keeps_any_text(store, van, text):
    store.take(van.alert(text=text), van.forecast(asset_model=text))
    assert store.ask(alerts.list_alerts).items[0].latest.text == text
    assert store.ask(counts.message_counts)["malformed"] == 0
