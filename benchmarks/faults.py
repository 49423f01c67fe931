"""200 real falls on each broker, amid kills of node and broker, a cut network and a locked database."""

import argparse
import logging
import os
import random
import signal
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from aal.config import Config
from aal.mqtt.broker import EmbeddedBroker
from aal.recordings import datasets, read
from aal.samples import Samples, concatenated
from simulators.faults import NodeProcess, falls_in, fault_run
from tests.fixtures.brokers import Mosquitto, until
from tests.fixtures.postgres import Postgres
from tests.node.live import nats_cluster, onlooker, shares

PHONES = 10
BETWEEN_S = 5.0  # a gap, so that a join is not taken for motion


def phones_with(falls: int, data: Path, seed: int) -> list[Samples]:
    """SisFall recordings in which the detector finds one fall. The model card counts its misses."""
    paths = [path for path in datasets.files("sisfall", data) if Path(path).name.startswith("F")]
    random.Random(seed).shuffle(paths)
    streams: list[list[Samples]] = [[] for _ in range(PHONES)]
    for path in paths:
        stream, samples = min(streams, key=len), read(path).samples
        samples = replace(samples, t_s=samples.t_s + (stream[-1].t_s[-1] + BETWEEN_S if stream else 0))
        if len(falls_in(concatenated([*stream, samples]))) == len(stream) + 1:
            stream.append(samples)
        if sum(map(len, streams)) == falls:
            break
    return [concatenated(stream) for stream in streams if stream]


def takeovers_s(folder: Path, ending: signal.Signals, times: int) -> list[float]:
    """From a node's end until a call for help, made just then in each of its homes, has been raised."""
    homes, found = [f"home-{number}" for number in range(20)], []
    with ExitStack() as stack:
        postgres = Postgres(folder)
        stack.callback(postgres.kill)
        servers = stack.enter_context(nats_cluster(folder))
        client = stack.enter_context(onlooker(servers[2].url))
        for number in range(times):
            postgres.new_database()
            config = Config(database=postgres.url)
            with NodeProcess(servers[0].url, config) as node, NodeProcess(servers[1].url, config):
                until(lambda: shares(postgres.url) == [512, 512], 90)
                time.sleep(6 + number / times)  # until both are connected, and at any point between surveys
                os.kill(node.process.pid, ending)
                ended_s = time.monotonic()
                for home in homes:
                    client.help(f"{home}-{number}")
                for home in homes:
                    until(partial(client.said, f"/{home}-{number}/resident/alarm"))
                found.append(time.monotonic() - ended_s)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=datasets.data_folder())
    parser.add_argument("--falls", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--takeover", action="store_true", help="instead, time how soon nodes stand in")
    options = parser.parse_args()
    logging.getLogger("aal.mqtt.connection").setLevel(logging.ERROR)
    if options.takeover:
        for name, ending in [("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)]:
            with tempfile.TemporaryDirectory() as scratch:
                times_s = takeovers_s(Path(scratch), ending, 3)
            print(
                f"A {name} node's homes are served again after", *(f"{t:.1f} s" for t in times_s), flush=True
            )
        return
    phones = phones_with(options.falls, options.data, options.seed)
    print(
        "| broker | falls | lost | doubled | countdowns stuck | history missing | history doubled | faults |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in ("NATS", "Mosquitto"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            with EmbeddedBroker(0, folder / "nats") if name == "NATS" else Mosquitto(folder) as broker:
                run = fault_run(broker, folder, phones, speed=4, calm_s=2, seed=options.seed)
        faults = ", ".join(f"{count} {fault}" for fault, count in run.faults.most_common())
        history = f"{run.missing_s:.1f} s | {run.doubled_s:.1f} s"
        print(
            f"| {name} | {run.falls} | {run.lost} | {run.doubled} | {run.stuck} | {history} | {faults} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
