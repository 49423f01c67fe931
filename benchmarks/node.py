"""What live phones cost `aal node`, beside a client that only receives and parses the same messages.

Each phone is a home of its own and sends real six-axis motion at 50 Hz, a batch a second. One in twenty
falls. `--week` instead takes one phone through a simulated week, to see that memory stays flat.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import psutil

from aal.config import Config
from aal.events import Fall, Moment
from aal.falls.watch import FallWatch
from aal.history.database import open_database
from aal.mqtt.broker import EmbeddedBroker, free_port
from aal.mqtt.bulk import BulkConnection
from aal.pipeline import Pipeline
from aal.recognition.methods import DEFAULT, load_model
from aal.recordings import datasets, read
from aal.samples import Samples, concatenated
from aal.topics import topic
from simulators import day
from simulators.workbench import Workbench
from tests.fixtures.brokers import Mosquitto

WARMING_S, MEASURED_S, PEER_S = 12, 30, 8
CATCHING_UP_S = 120
STREAMS = 20
JITTER_S = 0.004
PEER = """
import sys, msgspec
from aal.messages import Imu
from aal.mqtt.connection import Connection
decode = msgspec.json.Decoder(Imu).decode
with Connection(sys.argv[1], on_message=lambda topic, payload, retained: decode(payload)) as client:
    client.subscribe("aal/v1/+/+/imu")
    client.wait()
    print("online", file=sys.stderr, flush=True)
    sys.stdin.read()
"""


@dataclass
class Motion:
    tails: list[bytes]  # each second's payload, after its `t`
    changes: dict[int, int]  # for each change, by its time in 25ths of a second, the batch that reveals it
    impact_s: float | None


def motion_of(samples: Samples, uneven: bool) -> Motion:
    rng = np.random.default_rng(0)
    pipeline = Pipeline(load_model(DEFAULT), falls=FallWatch())
    motion, activity = Motion([], {}, None), None
    for second in range(len(samples) // 50):
        part = samples[50 * second : 50 * second + 50]
        dt_s = (np.arange(50) / 50 + uneven * rng.uniform(0, JITTER_S, 50)).round(4)
        part = Samples(second + dt_s, part.acc_mps2.round(4), part.gyro_radps.round(4))
        keys = {"hz": 50, "acc": part.acc_mps2.tolist(), "gyro": part.gyro_radps.tolist()}
        keys |= {"dt": dt_s.tolist()} if uneven else {}
        motion.tails.append(b"," + json.dumps(keys, separators=(",", ":")).encode()[1:])
        for event in pipeline.feed(part):
            if isinstance(event, Moment) and event.activity != activity:
                activity, motion.changes[round(event.start_s * 25)] = event.activity, second
            elif isinstance(event, Fall):
                motion.impact_s = event.t_s
    return motion


def motions(data: Path, uneven: bool) -> list[Motion]:
    rows = 50 * (WARMING_S + MEASURED_S)
    script = [("walking", WARMING_S + 5), (day.FALL, 0), (day.ON_THE_FLOOR, MEASURED_S)]
    clips = day.repertoire({name: data / name for name in ("hapt", "sisfall")}, resident=True)
    parts = [concatenated([samples for _, samples in day.perform(iter(script), clips)])]
    for number, path in enumerate(datasets.files("hapt", data)[: STREAMS - 1]):
        parts.append(read(path).samples[250 + 700 * number :])  # from sitting and lying through to the stairs
    return [motion_of(part[:rows], uneven) for part in parts]


@contextmanager
def running(arguments: list[str]) -> Iterator[psutil.Process]:
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *arguments], text=True, **pipes) as child:
        try:
            if "online" not in (line := child.stderr.readline()):
                sys.exit(line + child.stderr.read())
            threading.Thread(target=child.stderr.read, daemon=True).start()
            time.sleep(2)
            yield psutil.Process(child.pid)
        finally:
            child.kill()


def drive(
    url: str, phones: int, streams: list[Motion], seconds: int, numbered: bool, each_second=None
) -> float:
    """Returns when the first batch began."""
    with BulkConnection(url) as client:  # the phones would otherwise take half a core from the node's machine
        client.wait(30)
        start_s = round(time.time())
        for second in range(seconds):
            keys = b',"stream":"s","seq":%d' % second if numbered else b""
            for phone in range(phones):
                t_s = start_s + second + phone / phones
                if (early_s := t_s + 1 - time.time()) > 0:
                    client.dispatch()
                    time.sleep(max(early_s, 0.002))
                payload = b'{"t":%.6f' % t_s + keys + streams[phone % STREAMS].tails[second]
                client.refresh(topic(f"h{phone}", "resident", "imu"), payload)
            if each_second:
                each_second(second)
    time.sleep(max(start_s + seconds + 1 - time.time(), 0))
    return start_s


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def figures(port: int) -> dict[str, float]:
    with urlopen(f"http://127.0.0.1:{port}/metrics") as response:
        lines = response.read().decode().splitlines()
    return {name: float(value) for name, value in (line.split() for line in lines if line[0] != "#")}


def measure(phones: int, streams: list[Motion], options: argparse.Namespace) -> dict[str, float]:
    heard: list[tuple[float, str, bytes]] = []
    port, seconds, warm = free_port(), WARMING_S + MEASURED_S, {}

    def note_when_warm(second: int) -> None:
        if second == WARMING_S - 1:
            threading.Thread(target=lambda: warm.update(figures(port))).start()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(EmbeddedBroker() if options.broker == "nats" else Mosquitto(folder)).url
        with running(["-c", PEER, url]) as peer:
            peer_s = -cpu_s(peer)
            drive(url, phones, streams, PEER_S, options.numbered)
            peer_s += cpu_s(peer)
        client = BulkConnection(
            url, on_message=lambda name, payload, _: heard.append((time.time(), name, payload))
        )
        stack.enter_context(client).subscribe(topic("+", "+", "status"))
        client.subscribe(topic("+", "+", "alarm", "+"))
        flags = ["--broker", url, "--db", str(folder / "history.db"), "--metrics-port", str(port)]
        with running(["-m", "aal", "node", *flags]) as node:
            start_s = drive(url, phones, streams, seconds, options.numbered, note_when_warm)
            for _ in range(CATCHING_UP_S):  # on a busy machine, what is left must be counted too
                last = figures(port)
                if last["aal_batches_total"] >= phones * seconds and last["aal_lag_seconds"] < 1:
                    break
                time.sleep(1)
            rss = node.memory_info().rss
    batches, node_s = (last[name] - warm[name] for name in ("aal_batches_total", "process_cpu_seconds_total"))
    if last["aal_shed_total"] or last["aal_batches_total"] < phones * seconds:
        print(
            f"At {phones:,} phones the node left work undone, so the next row flatters it.", file=sys.stderr
        )

    statuses: dict[tuple[int, int], float] = {}
    alarms: dict[int, float] = {}
    for t_s, name, payload in heard:
        phone, message = int(name.split("/")[2][1:]), json.loads(payload or b"{}")
        began_s, stream = start_s + phone / phones, streams[phone % STREAMS]
        if message.get("state") == "suspected" and stream.impact_s is not None:
            alarms.setdefault(phone, t_s - began_s - stream.impact_s)
        elif message.get("presence") == "live" and message["activity"] != "unknown":
            second = stream.changes.get(round((message["since"] - began_s) * 25))
            if second is not None and second >= WARMING_S:
                statuses.setdefault((phone, second), t_s - (began_s + second + 1))
    return {
        "cpu": phones * node_s / batches,
        "peer": peer_s / PEER_S,
        "status_s": float(np.percentile(list(statuses.values()) or [np.nan], 99)),
        "alarm_s": float(np.percentile(list(alarms.values()) or [np.nan], 99)),
        "alarms": len(alarms),
        "falls": sum(streams[phone % STREAMS].impact_s is not None for phone in range(phones)),
        "rss": rss,
    }


def week(data: Path) -> None:
    """A minute a batch, to be quick. The day is HAPT's first recording, over and over."""
    samples = read(datasets.files("hapt", data)[0]).samples
    tails = []
    for first in range(0, len(samples) - 3000, 3000):
        part = samples[first : first + 3000]
        keys = {"hz": 50, "acc": part.acc_mps2.round(4).tolist(), "gyro": part.gyro_radps.round(4).tolist()}
        tails.append(b"," + json.dumps(keys).encode()[1:])
    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(open_database(Path(folder) / "history.db"), Config(), time.time())
        for number in range(7 * 1440):
            bench.now_s += 59.5
            payload = b'{"t":%.3f' % (bench.now_s - 60) + tails[number % len(tails)]
            bench.node.receive(topic("rose", "resident", "imu"), payload)
            bench.wait(0.5)
            bench.published.clear()
            if (number + 1) % 1440 == 0:
                print(
                    f"day {(number + 1) // 1440}: {psutil.Process().memory_info().rss / 1e6:.1f} MB",
                    flush=True,
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=datasets.data_folder())
    parser.add_argument("--phones", type=int, nargs="+", default=[2, 20, 200, 2000])
    parser.add_argument("--broker", choices=["mosquitto", "nats"])
    parser.add_argument("--numbered", action="store_true", help="number the batches, as `Sender` does")
    parser.add_argument("--uneven", action="store_true", help="stamp each sample, with a synthetic jitter")
    parser.add_argument("--week", action="store_true")
    options = parser.parse_args()
    if options.week:
        week(options.data)
        return
    options.broker = options.broker or ("mosquitto" if shutil.which("mosquitto") else "nats")
    streams = motions(options.data, options.uneven)
    print(f"On {options.broker}, with {'numbered' if options.numbered else 'plain'} batches:\n")
    print(
        "| phones | node, share of a core | phones a core | only receiving, phones a core | node / receiving "
        "| batch to status, p99 | impact to `suspected`, p99 | falls raised | memory |\n" + "|---" * 9 + "|"
    )
    memory = {}
    for phones in options.phones:
        run = measure(phones, streams, options)
        memory[phones], peer = run["rss"], max(run["peer"], 0.01 / PEER_S)  # the system counts in 10 ms
        print(
            f"| {phones:,} | {run['cpu']:.1%} | {phones / run['cpu']:,.0f} | {phones / peer:,.0f} "
            f"| {run['cpu'] / peer:.1f} | {run['status_s']:.2f} s | {run['alarm_s']:.1f} s "
            f"| {run['alarms']} of {run['falls']} | {run['rss'] / 1e6:.0f} MB |",
            flush=True,
        )
    if len(memory) > 1:
        fewest, most = min(memory), max(memory)
        print(f"\nEach further phone: {(memory[most] - memory[fewest]) / (most - fewest) / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
