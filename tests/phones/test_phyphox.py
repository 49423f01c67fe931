"""Against a stand-in that answers as the app's published interface says. Its signal is synthetic."""

import asyncio

import aiohttp
import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from aal.errors import AalError
from aal.phones.bridge import Bridge
from aal.phones.phyphox import Phyphox
from aal.samples import concatenated
from tests.fixtures.homes import Installed

SENSORS = {"accelerometer": ("acc", "xyz", 50), "gyroscope": ("gyr", "xyz", 80), "pressure": ("p", "x", 1)}


class App:
    def __init__(self):
        self.sensors, self.session, self.unix_s, self.swing = SENSORS, "a", 1.7e9, 2.0
        self.control("clear")

    def control(self, command):
        if command == "clear":
            self.buffers, self.events, self.t_s = {}, [], 0.0
        else:
            event = "START" if command == "start" else "PAUSE"
            self.events.append({"event": event, "experimentTime": self.t_s, "systemTime": self.unix_s})
        self.measuring = command == "start"

    def wait(self, seconds):
        for name, axes, hz in self.sensors.values() if self.measuring else ():
            t_s = np.arange(round(self.t_s * hz), round((self.t_s + seconds) * hz)) / hz
            self.buffers.setdefault(f"{name}_t", []).extend(t_s)
            for axis in axes:
                values = 9.81 + self.swing * np.sin(5 * (t_s - self.t_s + self.unix_s - 1.7e9))
                self.buffers.setdefault(f"{name}_{axis}", []).extend(values)
        self.t_s += seconds * self.measuring
        self.unix_s += seconds

    def part(self, name, wanted):
        values = np.array(self.buffers.get(name, []))
        if wanted in ("", "full"):
            return values if wanted else values[-1:]
        after, _, clock = wanted.partition("|")
        return values[np.array(self.buffers.get(clock or name, [])) > float(after) * (1 + 1e-7)]

    async def answer(self, request):
        if request.path == "/control":
            self.control(request.query["cmd"])
            return web.json_response({"result": True})
        if request.path == "/time":
            return web.json_response(self.events)
        if request.path == "/config":
            inputs = [
                {"source": source, "outputs": [{part: f"{name}_{part}"} for part in axes + "t"]}
                for source, (name, axes, _) in self.sensors.items()
            ]
            return web.json_response({"title": "", "inputs": [*inputs, {"source": "bluetooth"}]})
        buffers = {
            name: {
                "size": 0,
                "updateMode": "partial",
                "buffer": [float(f"{v:.7e}") for v in self.part(name, wanted)],
            }
            for name, wanted in request.query.items()
        }
        return web.json_response(
            {"buffer": buffers, "status": {"session": self.session, "measuring": self.measuring}}
        )


@pytest.fixture
async def phone():
    app, site = App(), web.Application()
    site.router.add_get("/{route}", app.answer)
    async with TestServer(site) as server, aiohttp.ClientSession() as http:
        reader = Phyphox(str(server.make_url("/")), http)

        async def poll(*waits_s):
            batches = []
            for seconds in waits_s:
                app.wait(seconds)
                batches += await reader.fetch()
                await reader.tidy()
            return batches

        app.poll, app.server = poll, server
        yield app


def assert_true_to_the_wall_clock(samples):
    assert (np.diff(samples.t_s) > 0).all()
    np.testing.assert_allclose(
        samples.acc_mps2[:, 0], 9.81 + 2 * np.sin(5 * (samples.t_s - 1.7e9)), atol=1e-4
    )


async def test_it_starts_the_experiment_and_fetches_each_sample_once(phone):
    samples = concatenated(await phone.poll(0, 1, 0, 1, 3))
    assert len(samples) == 250 and samples.pressure_hpa is not None
    assert_true_to_the_wall_clock(samples)
    np.testing.assert_allclose(samples.gyro_radps, samples.acc_mps2, atol=0.01)


async def test_the_built_in_experiment_without_a_gyroscope_is_enough(phone):
    phone.sensors = {"accelerometer": SENSORS["accelerometer"]}
    samples = concatenated(await phone.poll(0, 1, 1))
    assert len(samples) == 100 and samples.gyro_radps is None


async def test_a_pause_is_respected_and_becomes_a_hole(phone):
    batches = await phone.poll(0, 2)
    phone.control("stop")
    with pytest.raises(AalError, match="paused: press its play button"):
        await phone.poll(60)
    phone.control("start")
    samples = concatenated(batches + await phone.poll(2))
    assert_true_to_the_wall_clock(samples)
    assert len(samples) == 200 and np.diff(samples.t_s).max() == pytest.approx(60.02)


async def test_it_catches_up_after_the_phone_was_out_of_reach(phone):
    assert len(concatenated(await phone.poll(0, 1, 120))) == 121 * 50


@pytest.mark.parametrize("new_session", [False, True])
async def test_it_follows_when_the_user_clears_or_changes_the_experiment(phone, new_session):
    batches = await phone.poll(0, 5)
    phone.session = "b" if new_session else "a"
    phone.control("clear")
    phone.control("start")
    samples = concatenated(batches + await phone.poll(1, 1))
    assert len(samples) == 350
    assert_true_to_the_wall_clock(samples)


async def test_the_app_is_emptied_when_due_but_not_within_half_a_minute_of_movement(phone):
    await phone.poll(0, 1)
    phone.t_s = 1900.0
    await phone.poll(1)
    phone.swing = 0
    await phone.poll(20)
    assert phone.t_s == 1921
    await phone.poll(20)
    assert phone.t_s == 0 and phone.measuring
    assert len(concatenated(await phone.poll(1, 1))) == 100


async def test_the_wrong_experiment_names_the_right_one(phone):
    phone.sensors = {"linear_acceleration": SENSORS["accelerometer"]}
    with pytest.raises(AalError, match='open "Acceleration with g"'):
        await phone.poll(1)


async def test_a_phone_out_of_reach_names_the_setting(phone):
    await phone.server.close()
    with pytest.raises(AalError, match="Allow remote access"):
        await phone.poll(1)


async def test_the_bridge_polls_the_address_in_the_settings(phone, tmp_path, monkeypatch):
    monkeypatch.setattr("aal.phones.phone.LEAVING_S", 0)
    home = Installed(tmp_path, f'[homes.h.people.ann]\nphyphox_url = "{phone.server.make_url("/")}"')
    async with TestClient(TestServer(Bridge(home.path, home.config).app())) as client, asyncio.timeout(60):
        while "Rate:</b> 50 Hz" not in await (await client.get(f"/push/{home['h.ann.phone'].token}")).text():
            phone.wait(1)
            await asyncio.sleep(0.1)
    assert phone.measuring
