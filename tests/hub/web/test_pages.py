import re
from datetime import UTC, date, datetime

import pytest

from support.hub import DAY, START, Gateway, due_in, left, submit, words_of
from wearwatch.agent.messages.alert import Trace
from wearwatch.agent.messages.forecast import BandPoint, Inspection, Remaining
from wearwatch.agent.wear.wording import remaining_words
from wearwatch.hub.store import commands

ASSET = "/asset?name=van-7"
PAGES = ["/", "/alerts", "/alerts?show=ended", "/schedule", "/gateways"]


@pytest.fixture
def client(hub, van):
    forecast = van.forecast(
        text="It reaches its limit in 8,000 to 32,000 km.",
        limit=50.0,
        remaining=left(16_093.44),
        next_inspection=due_in(10),
    )
    hub.take(van.status(), van.reading(74.57, number=1), forecast)
    return hub.client()


def test_empty_pages_say_what_will_fill_them(store):
    client = store.client()
    texts = [words_of(client.get(page)) for page in PAGES]
    headings = ["first gateway", "No open alerts", "has ended", "No inspection", "No gateway"]
    assert all(heading in text for heading, text in zip(headings, texts, strict=True))
    assert 'url = "mqtt://broker"' in texts[0]
    assert client.get(ASSET).status_code == 404


def test_the_fleet_page_answers_which_and_when(client):
    text = words_of(client.get("/"))
    assert "Healthy Power 16,000 km 8,000 to 32,000 km 12 Mar 2027 in 10 days" in text


def test_the_headline_life_is_the_sentence_s_or_says_why_not(hub, van):
    remaining = left(434.96)
    sentence = remaining_words(remaining, "km")
    dyno = Gateway("dyno", asset="van-7", dyno=True)
    hub.take(van.status(), dyno.forecast(text=sentence, remaining=remaining))
    text = words_of(hub.client().get(ASSET))
    assert "Remaining life 430 km 220 to 870 km Last heard" in text and "About 430 km" in text
    hub.take(van.forecast(indicator="oil", usage=1100.0))
    text = words_of(hub.client().get(ASSET))
    assert "life 330 km 120 to 770 km after 100 km since the forecast below" in text


def test_an_open_life_alert_says_that_its_figures_are_old(hub, van):
    hub.take(van.status(), van.alert(type="life", key="life:power", text="About 340 km left."))
    assert "figures are from when the alert was raised" in words_of(hub.client().get(ASSET))


def test_the_asset_page_of_a_silent_gateway_never_says_healthy(hub, client):
    hub.now += 4 * DAY
    text = words_of(client.get(ASSET))
    assert "Gateway van-7 is silent" in text
    assert "Healthy" not in text


def test_pages_own_up_when_the_hub_has_no_broker(hub, client):
    hub.troubles["broker"] = "the connection was refused"
    assert "cannot hear the gateways" in words_of(client.get("/"))
    health = client.get("/health")
    assert (health.status_code, health.json()["failing"]) == (503, ["broker"])


def test_a_reader_can_choose_miles_and_horsepower(client):
    text = words_of(submit(client, ASSET, "/units", units="us"))
    for amount in ("10,000 mi", "100 hp", "Limit 67.05 hp", "32,000 km [4,970 to 19,900 mi]"):
        assert amount in text


def test_a_reading_is_sent_in_the_gateways_units(hub, client):
    entry = {"indicator": "power", "value": "100", "usage": "1000", "date": "2027-02-20"}
    page = submit(client, f"{ASSET}&units=us", "/asset/reading", **entry)
    assert "Power: 100 hp just now Waiting for gateway" in words_of(page)
    ((_, command),) = hub.sent()
    assert (command.value, command.usage) == pytest.approx((74.57, 1609.344), rel=1e-4)
    assert command.time == datetime(2027, 2, 20, 12, tzinfo=UTC)


def test_a_double_click_sends_one_command_and_a_new_form_another(hub, client):
    for nonce in ("same", "same", "new"):
        submit(client, ASSET, "/asset/repair", indicator="power", type="renewal", nonce=nonce)
    assert hub.ask(commands.waiting_count) == 2
    ((_, repair),) = hub.sent()
    assert (repair.type, repair.usage, repair.time) == ("renewal", None, START)


@pytest.mark.parametrize(
    "wrong",
    [
        {"value": ""},
        {"value": "nan"},
        {"value": "1,5"},
        {"value": "1e400"},
        {"usage": "-1"},
        {"date": "2031-01-01"},
        {"date": "03/04/2026"},
        {"indicator": "unknown"},
    ],
)
def test_a_bad_entry_is_explained_and_nothing_is_sent(hub, client, wrong):
    entry = {"indicator": "power", "value": "1"} | wrong
    response = submit(client, ASSET, "/asset/reading", **entry)
    assert response.status_code == 400
    assert next(iter(wrong)) in words_of(response)
    assert hub.sent() == []


def test_entries_go_to_the_gateway_that_keeps_the_indicator(hub, client):
    dyno = Gateway("dyno", dyno=True)
    hub.take(dyno.status(), dyno.forecast(asset="van-7", indicator="wheel_power"))
    submit(client, ASSET, "/asset/repair", indicator="wheel_power", type="partial")
    submit(client, ASSET, "/asset/void")
    assert [(g, type(c).__name__) for g, c in hub.sent()] == [
        ("dyno", "RecordRepair"),
        ("van-7", "Void"),
    ]


@pytest.mark.parametrize(("page", "name"), [(ASSET, "van-7"), ("/gateways", "new car")])
def test_a_vehicle_is_mounted_and_the_reply_is_shown(hub, client, page, name):
    dyno = Gateway("dyno", dyno=True)
    hub.take(dyno.status())
    submit(client, page, "/mount", dyno="dyno", asset="new car", odometer="81000")
    ((gateway, mount),) = hub.sent()
    assert (gateway, mount.asset, mount.odometer) == ("dyno", name, 81000)
    hub.take(dyno.reply(mount.id, ok=False, text="A pull is under way."))
    assert "Gateway refused: A pull is under way." in words_of(client.get(page))


def test_a_refused_acknowledgement_can_be_tried_again(hub, van, client):
    hub.take(van.alert(occurrence=4))
    for _ in range(2):
        assert "Acknowledge " not in words_of(submit(client, "/alerts", "/acknowledge")) + " "
        ((_, command),) = hub.sent()
        assert (command.key, command.occurrence) == ("limit:power", 4)
        hub.take(van.reply(command.id, ok=False))


def test_an_entry_can_be_withdrawn_and_an_asset_retired(hub, client):
    submit(client, ASSET, "/asset/repair", indicator="power", type="renewal")
    submit(client, ASSET, "/withdraw")
    assert hub.sent() == []
    assert "Retired." in words_of(submit(client, ASSET, "/asset/retire"))
    assert "van-7" not in client.get("/").text


def test_a_live_update_is_empty_until_something_changes(hub, van, client):
    client.get(ASSET)
    seen = {"X-Live": client.get(ASSET, headers={"X-Live": "first"}).headers["x-live"]}
    assert client.get(ASSET, headers=seen).status_code == 204
    hub.take(van.alert())
    assert "Low." in client.get(ASSET, headers=seen).text


def test_paging_keeps_the_search(hub):
    hub.take(*(Gateway(f"van-{n:02}").forecast() for n in range(60)))
    client = hub.client()
    assert 'href="/?q=van&amp;page=2"' in client.get("/?q=van").text
    assert "van-59" in client.get("/?q=van&page=2").text
    assert {client.get(f"/?page={p}").status_code for p in ("-1", "x", "²", "9" * 5000)} == {200}


@pytest.mark.parametrize("units", ["metric", "us"])
@pytest.mark.parametrize("x", [1.7e308, -1.7e308, 5e-324, 0.0])
def test_no_number_or_date_from_a_gateway_breaks_a_page(hub, van, x, units):
    time = datetime.fromisoformat("0001-01-01T00:00+14:00" if x <= 0 else "9999-12-31T23:59-12:00")
    due = Inspection(usage=x, date=date.min if x <= 0 else date.max, reason="", indicator="power")
    trace = Trace(signal="s", unit="°C", seconds=(x, 1.0), observed=(x, None, x), expected=())
    band = (BandPoint(usage=x, low=x, median=x, high=x),) * 2
    odd = {"time": time, "usage": x, "unit": "°C"}
    remaining = Remaining(low=x, median=x, high=-x)
    hub.take(
        van.reading(x, **odd),
        van.reading(1.0, usage=None),
        van.forecast(**odd, limit=x, band=band, remaining=remaining, next_inspection=due),
        van.alert(time=time, traces=(trace,)),
        van.status(time=time)._replace(retained=True),
        Gateway("other").status(time=time)._replace(retained=True),
    )
    client = hub.client(units=units)
    for path in (*PAGES, ASSET, "/schedule.csv", "/schedule.ics", "/api/v1/alerts"):
        assert client.get(path).status_code == 200
    assert hub.asset().open_alerts == 1


def test_a_forecast_without_a_unit_takes_its_readings_unit(hub, van):
    hub.take(van.status(), van.reading(), van.forecast(unit=None, limit=51.0))
    client = hub.client(units="us")
    page = submit(client, "/asset?name=van-7", "/asset/reading", indicator="power", value="100")
    assert "Limit 68.39 hp" in words_of(page)
    assert hub.sent()[0][1].value == pytest.approx(74.57, abs=0.01)


def test_an_entry_with_a_mistyped_odometer_can_be_voided(hub, van):
    hub.take(*(van.reading(number=n, usage=1000.0 * n) for n in range(1, 15)), van.status())
    hub.take(van.reading(6900.0, number=15, usage=14.0, origin="entered"))
    client = hub.client()
    forms = re.findall(r'action="(/asset/void[^"]*)"', client.get("/asset?name=van-7").text)
    submit(client, "/asset?name=van-7", forms[-1])
    ((_, command),) = hub.sent()
    assert (command.number, command.journal) == (15, "first")
