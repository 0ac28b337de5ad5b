"""Real clients of software that pushes, blocks and confirms, and a WebSocket server.

    talk.py PROTOCOL HOST PORT CERTIFICATE DIRECTORY    the certificate is empty without TLS
    talk.py serve HOST PORT CERTIFICATE KEY

Callers ask, give up after a second and connect again; each answer's start and wait is printed.
Listeners wait for what the callers publish: the first for much, the last for next to nothing.
"""
import asyncio
import contextlib
import functools
import os
import random
import select
import ssl
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator

CALLERS, PAUSE, PATIENCE = 8, 0.3, 1.0
# The share of the calls that each listener hears of.
SHARES = (0.3, 0.02, 0.001)

Ask = Callable[[int], object]
protocol, host, port, certificate, directory = sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4], sys.argv[5]


@functools.cache
def tls() -> ssl.SSLContext | None:
    return ssl.create_default_context(cafile=certificate) if certificate else None


class MQTT:
    def connect(self):
        import paho.mqtt.client as mqtt
        client = mqtt.Client()
        if certificate:
            client.tls_set_context(tls())
        client._connect_timeout = PATIENCE
        return client

    def caller(self) -> Iterator[Ask]:
        client = self.connect()

        def until(done: Callable[[], bool]) -> None:
            deadline = time.time() + PATIENCE
            while not done():
                if client.loop(0.1) or time.time() > deadline:
                    raise TimeoutError

        try:
            # The keep-alive is all that bounds the TLS handshake.
            client.on_socket_open = lambda *_: setattr(client, "_keepalive", 60)
            client.connect(host, port, keepalive=PATIENCE)
            until(client.is_connected)
            yield lambda topic: until(client.publish(f"topic/{topic}", "reading 21.5", qos=1).is_published)
        finally:
            if client.socket():
                client.socket().close()

    def listen(self, topic: int) -> None:
        client = self.connect()
        client.connect(host, port)
        client.subscribe(f"topic/{topic}", qos=1)
        client.loop_forever()


class AMQP:
    def connect(self):
        import pika
        options = pika.SSLOptions(tls(), host) if certificate else None
        return pika.BlockingConnection(pika.ConnectionParameters(
            host, port, ssl_options=options, socket_timeout=PATIENCE, stack_timeout=PATIENCE))

    def caller(self) -> Iterator[Ask]:
        connection = self.connect()

        def patiently(work: Callable[[], object]) -> object:
            # The library has no timeout of its own for an answer.
            timer = threading.Timer(PATIENCE, connection._impl._transport._sock.shutdown, [2])
            timer.start()
            try:
                return work()
            finally:
                timer.cancel()

        channel = patiently(connection.channel)
        patiently(channel.confirm_delivery)
        yield lambda topic: patiently(lambda: channel.basic_publish("", f"{port}-{topic}", "reading 21.5"))

    def listen(self, topic: int) -> None:
        channel = self.connect().channel()
        channel.queue_declare(f"{port}-{topic}")
        channel.basic_consume(f"{port}-{topic}", lambda _, method, *__: channel.basic_ack(method.delivery_tag))
        channel.start_consuming()


class Redis:
    def connect(self, timeout: float | None):
        import redis
        secured = {"ssl": True, "ssl_ca_certs": certificate} if certificate else {}
        return redis.Redis(host, port, socket_timeout=timeout, socket_connect_timeout=PATIENCE, **secured)

    def caller(self) -> Iterator[Ask]:
        with self.connect(PATIENCE) as db:
            db.ping()
            yield lambda topic: db.lpush(f"jobs:{topic}", "job") if topic else db.publish("news", "item")

    def listen(self, topic: int) -> None:
        db = self.connect(None)
        if topic == 0:
            subscription = db.pubsub()
            subscription.subscribe("news")
            for _ in subscription.listen():
                pass
        while True:  # The second is as long as a queue library's, and blocks for ever.
            db.brpop([f"jobs:{topic}"], 2) if topic == 1 else db.brpop(["jobs:2", "jobs:urgent:" + 60 * "x"], 0)


class PostgreSQL:
    def wait(self, connection, timeout: float | None) -> None:
        while state := connection.poll():
            if not any(select.select(*(([connection], []) if state == 1 else ([], [connection])), [], timeout)):
                raise TimeoutError

    def connect(self):
        import psycopg2
        mode = "require" if certificate else "disable"
        return contextlib.closing(psycopg2.connect(host=host, port=port, user="matrix", dbname="postgres", sslmode=mode, async_=True))

    def caller(self) -> Iterator[Ask]:
        with self.connect() as connection:
            self.wait(connection, PATIENCE)
            cursor = connection.cursor()
            yield lambda topic: (cursor.execute(f"notify topic{topic}"), self.wait(connection, PATIENCE))

    def listen(self, topic: int) -> None:
        with self.connect() as connection:
            self.wait(connection, None)
            cursor = connection.cursor()
            cursor.execute(f"listen topic{topic}")
            while select.select([connection], [], []):
                self.wait(connection, None)


class Etcd:
    def caller(self) -> Iterator[Ask]:
        import grpc
        target, own = f"{host}:{port}", [("grpc.use_local_subchannel_pool", 1)]
        if certificate:
            channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(open(certificate, "rb").read()), own)
        else:
            channel = grpc.insecure_channel(target, own)
        with channel:
            put = channel.unary_unary("/etcdserverpb.KV/Put")
            yield lambda topic: put(b"\x0a\x06topic%d" % topic, timeout=PATIENCE)  # a PutRequest with only a key

    def listen(self, topic: int) -> None:
        options = ["--cacert", certificate, "--endpoints", f"https://{host}:{port}"] if certificate else ["--endpoints", f"{host}:{port}"]
        subprocess.run(["etcdctl", *options, "watch", f"topic{topic}"], stdout=subprocess.DEVNULL)


class LDAP:
    def connect(self):
        import ldap3
        server = ldap3.Server(host, port, use_ssl=bool(certificate), get_info=None, connect_timeout=PATIENCE)
        return ldap3.Connection(server, receive_timeout=int(PATIENCE), raise_exceptions=True)

    def caller(self) -> Iterator[Ask]:
        connection = self.connect()
        try:
            connection.bind()
            yield lambda _: connection.search("", "(objectClass=*)", "BASE")
        finally:
            connection.strategy.close()

    def listen(self, topic: int) -> None:
        """A login check: it binds, and unbinds."""
        time.sleep(1 + topic)
        connection = self.connect()
        connection.open()
        timed(connection.bind)
        connection.unbind()


class Session:
    """A program that prints something with a known ending for each line."""

    def caller(self) -> Iterator[Ask]:
        program = subprocess.Popen(self.command(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0)

        def ask(patience: float) -> None:
            program.stdin.write(self.line)
            said = b""
            while not said.endswith(self.ending):
                more = program.stdout.read(4096) if select.select([program.stdout], [], [], patience)[0] else b""
                if not more:
                    raise TimeoutError
                said += more

        try:
            ask(3 * PATIENCE)
            yield lambda _: ask(PATIENCE)
        finally:
            program.kill()
            program.wait()


class SSH(Session):
    line = ending = b"x\n"

    def command(self, remote: str = "cat") -> list[str]:
        options = "StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "KexAlgorithms=curve25519-sha256", "ConnectTimeout=1", "ServerAliveInterval=15"
        return ["ssh", "-F", "/dev/null", "-i", f"{directory}/ssh-key", "-p", str(port), *(f"-o{o}" for o in options), f"root@{host}", remote]

    def listen(self, topic: int) -> None:
        """A log that is followed, so fast that the client must open its window."""
        remote = f"while head -c {(60000, 100, 1)[topic]} /dev/zero; do sleep {(1, 3, 40)[topic]}; done"
        subprocess.run(self.command(remote), stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


class SMB(Session):
    line, ending = b"echo 1 x\npwd\n", b"share\\\n"

    def command(self) -> list[str]:
        protection = "encrypt" if certificate else "off"
        return ["stdbuf", "-i0", "-oL", "smbclient", f"//{host}/share", "-p", str(port), "-s", f"{directory}/smb{port}/smb.conf",
                "-U", "root%secret", f"--client-protection={protection}"]

    def listen(self, topic: int) -> None:
        subprocess.run([*self.command(), "-c", "notify /"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


class WebSocket:
    def connect(self, path: str):
        import websockets
        scheme = "wss" if certificate else "ws"
        return websockets.connect(f"{scheme}://{host}:{port}/{path}", ssl=tls(), ping_interval=None, open_timeout=PATIENCE, close_timeout=0.1)

    def caller(self) -> Iterator[Ask]:
        async def open_socket():
            return await self.connect("20")

        async def ask() -> None:
            await socket.send('{"method": "status", "detail": true}')
            await asyncio.wait_for(socket.recv(), PATIENCE)

        with asyncio.Runner() as runner:
            socket = runner.run(open_socket())
            try:
                yield lambda _: runner.run(ask())
            finally:
                runner.run(socket.close())

    def listen(self, topic: int) -> None:
        async def listen() -> None:
            async with self.connect(str((1, 5, 40)[topic])) as socket:
                await socket.wait_closed()

        asyncio.run(listen())


async def serve() -> None:
    """Answers each message, and pings as often as the path says."""
    import websockets

    async def handle(socket) -> None:
        async def ping() -> None:
            while not await asyncio.sleep(int(socket.path[1:])):
                await socket.ping()

        pinging = asyncio.create_task(ping())
        with contextlib.suppress(websockets.ConnectionClosed):
            async for _ in socket:
                await socket.send('{"status": "fine"}')
        pinging.cancel()

    context = None
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate, directory)
    async with websockets.serve(handle, host, port, ssl=context, ping_interval=None):
        await asyncio.Future()


def timed(ask: Callable[[], object]) -> None:
    start = time.time()
    ask()
    os.write(1, f"{start} {time.time() - start}\n".encode())


def call(software, draws: random.Random) -> None:
    with contextlib.contextmanager(software.caller)() as ask:
        while True:
            time.sleep(draws.uniform(0, 2 * PAUSE))
            topic = draws.choices(range(len(SHARES) + 1), [*SHARES, 1 - sum(SHARES)])[0]
            timed(lambda: ask(topic))


def again_and_again(work: Callable[..., None], *arguments: object) -> None:
    while True:
        try:
            work(*arguments)
        except Exception as error:  # Each library has its own.
            print(protocol, repr(error)[:200], file=sys.stderr)
        time.sleep(PAUSE)


if protocol == "serve":
    asyncio.run(serve())
software = {sort.__name__.lower(): sort for sort in (MQTT, AMQP, Redis, PostgreSQL, Etcd, LDAP, SSH, SMB, WebSocket)}[protocol]()
jobs = [(software.listen, topic) for topic in range(len(SHARES))] + [(call, software, random.Random(n)) for n in range(CALLERS)]
for job in jobs:
    threading.Thread(target=again_and_again, args=job).start()
    time.sleep(0.5)
