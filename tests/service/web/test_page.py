"""The dashboard in Chromium. The tests share one browser, so they stay in one file."""

import re
import ssl
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from frtb_api import Client, Credentials, MarketEvent, Sensitivity, TradeEvent
from frtb_service.access import trial
from tests.support.browser import Dashboard, running_browser
from tests.support.damage import damaged
from tests.support.desks import Desk, zloty
from tests.support.http import JSON, ask
from tests.support.processes import DEADLINE_S, ROOT, Launcher, free_ports
from tests.support.proxy import Proxy
from tests.support.redis import RedisServer
from tests.support.servers import Server

HOSTILE = "<img src=x onerror=alert(1)><b>\"'&amp;{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    with running_browser() as browser:
        yield browser


@pytest.fixture(scope="module")
def shared(tmp_path_factory) -> Iterator[Launcher]:
    with Launcher(tmp_path_factory.mktemp("web")) as launcher:
        yield launcher


@pytest.fixture(scope="module")
def to_redis(shared) -> Proxy:
    return shared.enter_context(Proxy(RedisServer(shared).address))


@pytest.fixture(scope="module")
def server(shared, to_redis) -> Server:
    redis, web = f"redis://{to_redis.address}", f"127.0.0.1:{free_ports(1)[0]}"
    server = Server(shared, "--redis", redis, "--web-listen", web)
    server.addresses["redis"] = redis
    return server


@pytest.fixture(scope="module")
def tab(browser, server) -> Dashboard:
    return Dashboard(browser, server.addresses["web"])


@pytest.fixture
def web(tab) -> Iterator[Dashboard]:
    tab.faults.clear()
    yield tab
    assert tab.faults == []


@pytest.fixture
def desk(server) -> Desk:
    """It holds one trade, which costs 150,000."""
    desk = Desk(server.client)
    desk.send(desk.trade("A", 1_000_000))
    return desk


def test_a_published_trade_changes_the_figures_and_the_chart(web, desk):
    page = web.go(desk.path, "overview")
    expect(web.tile("Capital")).to_have_text("150,000")

    desk.send(desk.trade("B", 2_000_000, "Forwards"))

    expect(web.tile("Capital")).to_have_text("450,000")
    expect(web.row("Forwards")).to_contain_text("300,000")
    expect(web.panel.get_by_role("listitem")).to_have_text("Foreign exchange450,000")
    expect(page.locator(".chart .ytick").last).to_have_text(re.compile(r"4\d\d,000"))
    expect(page.locator("#state")).to_have_text("Live")


def test_the_drill_down_goes_from_a_class_to_its_trades_and_a_hedge_can_be_tried(web, desk):
    share = Sensitivity(
        risk_type="EQ_DELTA", qualifier="Acme", bucket=5, label2="SPOT", amount_usd=100_000
    )
    equity = TradeEvent(trade_id=desk.id("E"), portfolio=desk.path, sensitivities=[share])
    desk.send(desk.trade("B", -400_000), equity)
    page = web.go(desk.path, "drivers")

    for step in "Foreign exchange 90,000", "Delta · PLN 90,000", "net 600,000 USD":
        web.press(step)

    expect(page.locator(".step").last.get_by_role("listitem")).to_have_text(
        [f"{desk.id('A')}150,000{desk.path}", f"{desk.id('B')}\N{MINUS SIGN}60,000{desk.path}"]
    )
    page.get_by_role("row", name="Equity").get_by_role("button", name="Try it").click()
    expect(web.panel.locator(".verdict")).to_contain_text(f"{desk.path}: \N{MINUS SIGN}30,000 USD")


def test_the_ticket_tries_checks_and_reserves_once_however_often_it_is_pressed(web, desk):
    desk.client.set_limit(desk.path, 200_000)
    page = web.go(desk.path, "ticket")
    verdict = web.panel.locator(".verdict")
    page.get_by_role("radio", name="Sensitivities").check()
    web.panel.get_by_role("combobox", name="Risk type").select_option("FX_DELTA")
    web.fill(Qualifier="PLN", Bucket="", Label_2="", Amount="a lot")
    web.press("What if")
    expect(web.panel.get_by_role("alert")).to_contain_text("a lot")

    web.fill(Amount="2m")
    expect(web.panel.get_by_role("alert")).to_have_count(0)
    page.keyboard.press("Enter")
    expect(verdict).to_contain_text("+300,000 USD")

    for label in "Check limits", "Check and reserve":
        web.fill(Amount="1,000,000")
        web.press(label)
        expect(verdict).to_contain_text("Refused")
    desk.client.set_limit(desk.path, 1_000_000)
    for _ in range(2):
        with page.expect_response("**/Check"):
            web.press("Check and reserve")
        expect(verdict).to_contain_text("Approved")
    [hold] = desk.client.holds(desk.path)

    web.go(desk.path, "limits")
    expect(page.get_by_role("row", name=hold.check_id)).to_contain_text("+150,000")
    web.press("Release")
    expect(web.panel).to_contain_text("No order holds any headroom")
    assert desk.client.holds(desk.path) == []
    assert desk.client.capital(desk.path)[desk.path].trades == 1


def test_each_instruments_example_is_priced(web, desk, server):
    server.frtb("publish", ROOT / "examples/market.csv", ROOT / "examples/reference.csv", "--wait")
    page = web.go(desk.path, "ticket")
    page.get_by_role("radio", name="Instrument").check()
    kind = web.panel.get_by_role("combobox", name="Kind")

    for index in range(kind.locator("option").count()):
        kind.select_option(index=index)
        for label in "Fill in the example", "What if":
            web.panel.get_by_text(label).first.dispatch_event("click")
        answer = web.panel.locator(".verdict, .error")
        assert re.fullmatch(rf"{desk.path}: \+[\d,]+ USD of capital", answer.inner_text())
    assert index > 9


def drop(page, portfolio: str, *rows: str) -> None:
    """A file for each row, one straight after the other."""
    page.evaluate(
        """texts => texts.reduce((earlier, text) => earlier.then(() => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "order.csv"));
            dispatchEvent(new DragEvent("drop", { dataTransfer }));
        }).then(), Promise.resolve())""",
        [f"Portfolio ID;Trade ID;RiskType;Qualifier;AmountUSD\n{portfolio};N;{r}\n" for r in rows],
    )


def test_a_dropped_file_is_tried_and_a_faulty_one_is_named(web, desk):
    page = web.go(desk.path)
    drop(page, desk.path, "FX_DELTA;PLN;-200.000,00")
    expect(web.panel.locator(".verdict")).to_contain_text("\N{MINUS SIGN}30,000 USD")

    drop(page, desk.path, "FX_DELTO;PLN;5")
    expect(web.panel.get_by_role("alert")).to_contain_text(re.compile("order.csv.*FX_DELTO", re.S))


def test_the_last_file_dropped_is_answered_and_stays_when_another_portfolio_is_chosen(web, desk):
    drop(web.go(desk.path), desk.path, "FX_DELTA;PLN;100", "FX_DELTA;PLN;200000")
    expect(web.panel.locator(".verdict")).to_contain_text("+30,000 USD")

    web.go("/", "ticket")
    expect(web.panel.locator(".verdict")).to_contain_text("+30,000 USD")


def test_a_breach_shows_as_it_opens_and_closes(web, desk):
    page = web.go(desk.path, "limits")
    web.fill(Limit_on="200k")
    web.press("Set limit")
    expect(web.tile("Limit use")).to_have_text("75%")

    desk.send(desk.trade("B", 1_000_000))
    expect(web.row(desk.path)).to_contain_text("Breach150%")
    expect(page.get_by_role("navigation")).to_contain_text("1 breach")
    expect(web.tile("Headroom")).to_have_text("\N{MINUS SIGN}100,000")

    desk.send(desk.cancel("B"))
    expect(web.panel.get_by_role("row", name="trade")).to_contain_text(["Closed", "Opened"])
    expect(page.get_by_role("navigation")).not_to_contain_text("breach")


def test_an_incomplete_figure_says_what_it_lacks_until_that_arrives(web, desk):
    page = web.go(desk.path)
    desk.send(desk.trade("B", 1_000_000, currency="THB"))

    expect(page.locator("#summary .warning")).to_have_text("Incomplete: no rate for THB.")
    expect(web.row(desk.path).get_by_role("img", name="Incomplete")).to_be_visible()
    expect(page.locator("#state")).to_have_text("Incomplete")

    desk.send(MarketEvent(type="fx", name="USDTHB", value=25))
    expect(web.tile("Capital")).to_have_text("156,000")
    expect(page.locator("body")).not_to_contain_text("Incomplete")


def test_names_stay_text(web, desk):
    path = desk / HOSTILE
    share = Sensitivity(
        risk_type="EQ_DELTA", qualifier=HOSTILE, bucket=5, label2="SPOT", amount_usd=100
    )
    order = TradeEvent(trade_id=HOSTILE, portfolio=path, sensitivities=[share])
    odd = [desk.trade(name, 1, name) for name in ("__proto__", "a&tab=ticket#%", "constructor")]
    desk.send(order, *odd)
    desk.client.set_limit(path, 1_000, set_by=HOSTILE)
    pending = order.model_copy(update={"trade_id": f"{HOSTILE}2"})
    desk.client.check([pending], reserve=True, check_id=HOSTILE, caller=HOSTILE)
    for year in 2026, 2025:  # the second is late, and so a dead letter
        desk.send(MarketEvent(type="price", name=HOSTILE, value=1, time=f"{year}-01-01T00:00:00Z"))

    page = web.go(path, "drivers")
    for step in "Equity", "Delta · bucket 5", "SPOT":
        web.press(step)
    expect(page.locator(".step").last).to_contain_text(HOSTILE)
    web.go(path, "limits")
    expect(web.panel.get_by_role("cell", name=HOSTILE, exact=True)).to_have_count(3)
    web.press("1 dead letter")
    expect(web.panel.get_by_role("listitem")).to_contain_text("<img src=x")
    for trade in order, *odd:
        web.row(trade.portfolio.rpartition("/")[2]).click()
        expect(page.locator("h1 bdi")).to_have_text(trade.portfolio)
    expect(page.locator(".panes").locator("img, b")).to_have_count(0)


def test_a_break_is_listed(web, desk, server):
    desk.send(desk.trade("B", 777, "Damaged"))
    page = web.go(desk.path, "end-of-day")

    with damaged(server, "nets", desk / "Damaged"):
        web.press("Reconcile now")
        expect(page.get_by_role("row", name="Recomputed")).to_be_visible()

    expect(page.get_by_role("row", name="stored net").first).to_contain_text(desk / "Damaged")
    expect(page.get_by_role("row", name="dashboard")).to_contain_text("Breaks")


def test_the_days_change_is_from_the_last_close_and_reports_download(web, desk):
    def downloaded(label: str):
        with page.expect_download() as download:
            page.get_by_role("button", name=label, exact=True).click()
        return download.value

    web.go(desk.path)
    desk.client.close_day(author="maker", roll=True)
    desk.send(desk.trade("B", 3_000_000))
    page = web.go(desk.path, "end-of-day")

    expect(web.tile("Day\N{RIGHT SINGLE QUOTATION MARK}s change")).to_have_text("+450,000")
    expect(page.get_by_role("row", name="maker").last).to_contain_text("Unsigned")
    assert "xl/workbook.xml" in ZipFile(downloaded("Download").path()).namelist()
    page.get_by_role("combobox", name="Report").select_option("mr1")
    closed, live = downloaded("Download"), downloaded("Download the live figures")
    assert closed.suggested_filename == f"mr1-{desk.path}-2026-12-21-v1.csv"
    assert ",150000.0" in closed.path().read_text()
    assert ",600000.0" in live.path().read_text()


def test_stale_figures_are_marked_until_redis_is_back(web, desk, to_redis):
    page = web.go(desk.path)
    figure = web.tile("Capital").locator(".figure")

    to_redis.cut()
    try:
        expect(page.locator("#banner")).to_contain_text(re.compile("are stale.*Redis"))
        expect(figure).to_have_css("text-decoration-line", "line-through")
        expect(page).to_have_title(re.compile("STALE"))
    finally:
        to_redis.restore()

    expect(page.locator("#banner")).to_be_hidden()
    expect(figure).to_have_css("text-decoration-line", "none")


def test_figures_are_shown_as_behind_until_a_worker_has_caught_up(browser, launcher, kafka):
    server = Server(launcher, "--kafka", kafka, "--no-worker")
    web = Dashboard(browser, server.addresses["web"])
    with web.page:
        page = web.go("/")
        server.client.publish([Desk(server.client).trade("A", 1_000_000)])
        expect(page.locator("#banner")).to_have_text("The figures are behind. 1 event to go.")

        server.start_worker()

        expect(web.tile("Capital")).to_have_text("150,000")
        expect(page.locator("#banner")).to_be_hidden()


def test_a_killed_server_is_shown_as_lost_and_the_page_reconnects(web, desk, server):
    page = web.go(desk.path)
    expect(web.tile("Capital")).to_have_text("150,000")

    server.process.kill()
    expect(page.locator("#banner")).to_contain_text("Connection lost")
    server.start()
    server.client.publish([desk.trade("B", 1_000_000)])

    expect(web.tile("Capital")).to_have_text("300,000")
    expect(page.locator("#banner")).to_be_hidden()


def test_a_connection_that_falls_silent_is_shown_as_lost(browser, server, desk):
    with Proxy(server.addresses["web"].removeprefix("http://")) as network:
        web = Dashboard(browser, f"http://{network.address}")
        with web.page as page:
            page.clock.install()
            web.go(desk.path)

            network.black_hole()
            page.clock.fast_forward(11_000)
            expect(page.locator("#banner")).to_contain_text("stopped answering")

            network.restore()
            expect(page.locator("#banner")).to_be_hidden()


def test_another_site_can_neither_read_nor_act_nor_frame(browser, server, desk, tmp_path):
    url = server.addresses["web"]
    attempts = """async ([url, portfolio]) => {
        const body = JSON.stringify({ portfolio, amount: 1, set_by: "another site" });
        const post = (how) => fetch(`${url}/api/SetLimit`, { method: "POST", body, ...how });
        await post({ mode: "no-cors" }).catch(() => {});
        const asJson = post({ headers: { "Content-Type": "application/json" } });
        const socket = new WebSocket(`${url.replace("http", "ws")}/api/feed`);
        const opened = new Promise((ok, no) => Object.assign(socket, { onopen: ok, onerror: no }));
        const outcomes = await Promise.allSettled([asJson, opened, fetch(url)]);
        return outcomes.map((outcome) => outcome.status);
    }"""
    (tmp_path / "index.html").write_text(f'<iframe src="{url}"></iframe><a href="{url}">Go</a>')
    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)

    with ThreadingHTTPServer(("127.0.0.1", 0), files) as site, browser.new_page() as page:
        Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}")
        site.shutdown()
        assert page.evaluate(attempts, [url, desk.path]) == ["rejected"] * 3
        assert page.frames[1].locator("#tree").count() == 0
        with page.expect_response(f"{url}/") as linked:
            page.get_by_role("link").click()

    assert linked.value.ok
    assert desk.client.limits(desk.path).limits == ()


def test_a_caller_sees_and_does_only_what_its_roles_allow(browser, launcher):
    def sign_in(token: str) -> None:
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    keys = launcher.folder / "keys"
    trial.set_up(keys, ())
    with (keys / trial.ACCESS_FILE).open("a") as roles:
        roles.write('[callers.desk]\ntrader = ["London/FX"]\nviewer = ["Tokyo"]\n')
        roles.write('[callers.control]\npublisher = ["/"]\nrisk_control = ["/"]\n')
    trial.make_token(keys, "desk", timedelta(hours=1), keys / "desk.jwt")
    token = (keys / "desk.jwt").read_text().strip()
    trial.make_certificate(keys, "control", keys / "control")
    server = Server(
        launcher,
        *("--access", keys / trial.ACCESS_FILE, "--tls-client-ca", keys / "ca.pem"),
        *("--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key"),
    )
    proof = Credentials(ca=keys / "ca.pem", cert=keys / "control.pem", key=keys / "control.key")
    control = launcher.enter_context(Client(server.address, DEADLINE_S, credentials=proof))
    for amount in 1_000, 3_000:  # one for the close, and one for now
        trades = (
            TradeEvent(trade_id=path, portfolio=path, sensitivities=[zloty(amount)])
            for path in ("London/FX", "London/Secret", "Tokyo")
        )
        control.capital(at_least=control.publish(trades).position)
        if amount == 1_000:
            control.close_day(roll=True)

    web = Dashboard(browser, server.addresses["web"])
    with web.page as page:
        page.goto(f"{web.url}/#tab=limits")
        sign_in("forged")
        expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("token")
        sign_in(token)

        expect(page.get_by_role("treeitem")).to_have_text(["London/FX450+300", "Tokyo450+300"])
        web.fill(Limit_on="1m")
        web.press("Set limit")
        expect(web.panel.get_by_role("alert")).to_contain_text("risk")
        web.press("Sign out")
        expect(page.get_by_role("dialog")).to_be_visible()
        expect(page.get_by_role("treeitem")).to_have_count(0)
    assert (control.limits().limits, web.faults) == ((), [])

    def status(path: str, body: str, **headers: str) -> int:
        return ask(web.url, f"/api/{path}", body, JSON | headers, tls)[0]

    tls = ssl.create_default_context(cafile=keys / "ca.pem")
    of_close = '{"close": "last", "portfolio": "Tokyo"}'
    for request in ("GetCapital", "{}"), ("report", "{}"), ("report", of_close):
        assert (status(*request), status(*request, Authorization=f"Bearer {token}")) == (401, 403)
    assert status("order", "{}") == 401
    tls.load_cert_chain(keys / "control.pem", keys / "control.key")
    assert status("GetCapital", "{}") == 200


def test_two_thousand_nodes_are_reached_by_keyboard_and_few_are_drawn(web, desk):
    def press(*keys: str, shows: str) -> None:
        for key in keys:
            page.keyboard.press(key)
        expect(page.locator("h1 bdi")).to_have_text(desk / shows)
        expect(page.get_by_role("treeitem", selected=True)).to_be_in_viewport()

    desk.send(*(desk.trade(number, 1_000, f"Book {number}") for number in range(1, 2_001)))
    page = web.go(desk.path)
    expect(web.tile("Capital")).to_have_text("450,000")

    page.get_by_role("tree").focus()
    press("ArrowRight", "ArrowRight", "ArrowDown", shows="Book 2")
    press("End", shows="Book 2000")
    assert page.get_by_role("treeitem").count() < 60
    desk.send(desk.trade(2_000, 2_000, "Book 2000"))
    expect(web.row("Book 2000")).to_contain_text("300")

    press("/", *"k 1234", "Enter", shows="Book 1234")
    for key in "Tab", "Home", "ArrowRight":
        page.keyboard.press(key)
    expect(page.get_by_role("tab", name="Drivers", selected=True)).to_be_focused()
    expect(web.panel.get_by_role("button", name="Foreign exchange")).to_be_visible()
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    expect(web.panel.get_by_role("button", pressed=True)).to_be_focused()
    expect(web.panel).to_contain_text("Delta · PLN")
