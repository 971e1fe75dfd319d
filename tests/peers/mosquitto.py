"""A real mosquitto on loopback, which a test can kill, freeze and restart.

with Mosquitto(tmp_path) as broker:      # started; or call start() later yourself
    broker.publish("plant/F1/speed", 0.5)
"""

import datetime
import ipaddress
import json
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.needs import free_port, program

DEADLINE = 30


class Mosquitto:
    """`users` maps names to passwords. With `tls`, see `ca`, `certificate` and `private_key`.

    The test's own clients come in by a second, open port, whatever guards the first.
    """

    def __init__(self, folder, *, users=None, tls=False, client_certificates=False, settings=()):
        self._program = program("mosquitto")
        self.port, self._open_port = free_port(), None
        self.url = f"mqtt{'s' * tls}://127.0.0.1:{self.port}"
        self.folder = folder / f"mosquitto-{self.port}"
        self.folder.mkdir()
        self._process = self._publisher = None
        self._settings = [f"listener {self.port} 127.0.0.1", *settings]
        self._settings.append(f"allow_anonymous {'false' if users else 'true'}")
        if users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{word}\n" for name, word in users.items()))
            subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
            self._settings.append(f"password_file {passwords}")
        if tls:
            authority = _certify(self.folder / "ca")
            _certify(self.folder / "server", authority)
            _certify(self.folder / "client", authority)
            self.ca = self.folder / "ca.pem"
            self.certificate = self.folder / "client.pem"
            self.private_key = self.folder / "client.key"
            self._settings += [
                f"cafile {self.ca}",
                f"certfile {self.folder / 'server.pem'}",
                f"keyfile {self.folder / 'server.key'}",
                f"require_certificate {str(client_certificates).lower()}",
            ]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Start, or start again on the same port. Retained messages do not survive."""
        self._open_port = free_port()
        lines = [
            "per_listener_settings true",
            f"user {psutil.Process().username()}",  # as root it would drop to another user
            "set_tcp_nodelay true",
            *self._settings,
            f"listener {self._open_port} 127.0.0.1",
            "allow_anonymous true",
        ]
        config, log = self.folder / "mosquitto.conf", self.folder / "log"
        config.write_text("\n".join(lines) + "\n")
        with log.open("a") as output:
            self._process = subprocess.Popen(
                [self._program, "-c", config], stdout=output, stderr=output
            )
        deadline = time.monotonic() + DEADLINE
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self._open_port), DEADLINE).close()
                return self
            except OSError:
                time.sleep(0.005)
        self.kill()
        raise RuntimeError(f"mosquitto did not start:\n{log.read_text()}")

    def kill(self):
        """End it with no goodbye. Harmless if it is not running."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        if self._publisher is not None:
            self._publisher.disconnect()
            self._publisher.loop_stop()
        self._process = self._publisher = None

    def restart(self):
        self.kill()
        self.start()

    def freeze(self):
        """Stop it answering, with its sockets left open. `publish` would wait until `thaw`."""
        psutil.Process(self._process.pid).suspend()

    def thaw(self):
        psutil.Process(self._process.pid).resume()

    def client(self, will=None):
        """A connected paho client with its own thread. `will` is a topic and a payload."""
        client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        connected = threading.Event()
        client.on_connect = lambda *_: connected.set()
        if will:
            client.will_set(*will)
        client.connect("127.0.0.1", self._open_port, keepalive=600)
        client.loop_start()
        assert connected.wait(DEADLINE)
        return client

    def publish(self, topic, payload, *, retain=False):
        """Publish bytes or text as they are, and anything else as JSON. Returns once taken."""
        self._publisher = self._publisher or self.client()
        if not isinstance(payload, bytes | str):
            payload = json.dumps(payload)
        self._publisher.publish(topic, payload, qos=1, retain=retain).wait_for_publish(DEADLINE)

    def flood(self, topic, payload, times):
        """Publish text as fast as mosquitto_pub can, which is faster than Python can read."""
        command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self._open_port)]
        lines = f"{payload}\n".encode() * times
        subprocess.run([*command, "-t", topic, "-l"], input=lines, check=True, timeout=4 * DEADLINE)

    @contextmanager
    def listening(self, topic="#"):
        """A list that fills with the paho messages on a topic."""
        client, messages, subscribed = self.client(), [], threading.Event()
        client.on_message = lambda _client, _data, message: messages.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        client.subscribe(topic)
        try:
            assert subscribed.wait(DEADLINE)
            yield messages
        finally:
            client.disconnect()
            client.loop_stop()


def _certify(stem, authority=None):
    """Write a key and a certificate for 127.0.0.1; with no `authority`, an authority's own."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, stem.name)])
    issuer, signer = authority or (name, key)
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(
        issuer, name, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    is_authority = authority is None
    for extension, critical in [
        (x509.BasicConstraints(ca=is_authority, path_length=None), True),
        (x509.KeyUsage(True, *[False] * 4, is_authority, *[False] * 3), True),
        (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False),
        (x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False),
    ]:
        builder = builder.add_extension(extension, critical)
    pem = serialization.Encoding.PEM
    stem.with_suffix(".pem").write_bytes(builder.sign(signer, hashes.SHA256()).public_bytes(pem))
    stem.with_suffix(".key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return name, key
