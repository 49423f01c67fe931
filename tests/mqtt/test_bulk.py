import socket
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from aal.mqtt.bulk import BulkConnection, Sieve
from aal.mqtt.connection import Connection
from tests.fixtures.brokers import until

PINGRESP = b"\xd0\x00"


def packet(number, payload, retained):
    body = b"\x00\x03a/b" + number.to_bytes(2) + payload
    length = bytes([len(body)]) if len(body) < 128 else bytes([len(body) & 127 | 128, len(body) >> 7])
    return bytes([0x32 | retained]) + length + body


@given(st.lists(st.tuples(st.binary(max_size=300), st.booleans()), max_size=5), st.integers(40, 400))
def test_messages_are_taken_out_and_acknowledged_wherever_the_reads_end(messages, piece):
    data = b"".join(packet(number, *each) + PINGRESP for number, each in enumerate(messages, 1))
    got, rest = [], b""
    near, far = socket.socketpair()
    with near, far:
        near.setblocking(False)
        sieve = Sieve(near, lambda *message: got.append(message), int)
        for first in range(0, len(data), piece):
            far.sendall(data[first : first + piece])
            with suppress(BlockingIOError):
                while True:
                    rest += sieve.recv(1)
        sieve.send(b"!")
        answers = far.recv(1000)
    assert got == [("a/b", *each) for each in messages]
    assert rest == PINGRESP * len(messages)
    assert answers == b"".join(b"\x40\x02\x00" + bytes([n + 1]) for n in range(len(messages))) + b"!"


def echoes(url):
    sent = [bytes([number % 256]) * (700_000 if number % 500 == 0 else number) for number in range(1500)]
    got = []
    with BulkConnection(url, on_message=lambda _, payload, __: got.append(payload)) as client:
        client.subscribe("aal/v1/rose/resident/imu")
        client.wait(30)
        assert isinstance(client._client.socket(), Sieve)
        for payload in sent:
            client.publish("aal/v1/rose/resident/imu", payload)
        until(lambda: len(got) >= len(sent))
    return got == sent


def test_more_than_a_brokers_window_arrives_whole_while_the_client_is_writing(broker):
    assert echoes(broker.url)


def test_it_works_through_tls(installed):
    with installed.serving("nats"):
        assert echoes(installed["node"].url)


def test_it_comes_back_after_the_broker_is_killed(broker):
    got = []
    with BulkConnection(broker.url, on_message=lambda *message: got.append(message)) as client:
        client.subscribe("a/b")
        client.wait(30)
        broker.kill()
        until(lambda: not client.connected)
        broker.start()
        client.wait(30)
        with Connection(broker.url) as other:
            other.publish("a/b", b"hello")
            assert until(lambda: got) == [("a/b", b"hello", False)]
