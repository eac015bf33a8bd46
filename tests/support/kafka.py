"""A real Apache Kafka broker on loopback, from the jars that .ci/install-kafka resolves."""

import os
import shutil
import signal
import subprocess
import time
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from kafka import KafkaAdminClient, KafkaProducer

from tests.support.ports import free_ports

USER, PASSWORD = "reader", "correct-horse-0042"
LISTENERS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL", "MUTUAL_SSL")
NOT_INSTALLED = "Apache Kafka is not installed: run .ci/install-kafka (needs Java and Maven)"
# The quick compiler alone and a simple collector: the broker starts sooner and leaves the cores to others.
JAVA_OPTIONS = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")


def jars():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("STREAMPA_TEST_KAFKA") or cache / "streampa" / "kafka") / "libs"


def installed():
    return bool(shutil.which("java") and any(jars().glob("kafka_2*.jar")))


class Broker:
    """Listens in plain text on `address`, and with TLS and SASL on the other `addresses`.

    It is its own cluster's controller, unless it `joins` another broker as a second node.
    """

    def __init__(self, folder, joins=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        names = LISTENERS if joins else (*LISTENERS, "CONTROLLER")
        ports = zip(names, free_ports(len(names)), strict=True)
        self.addresses = {name: f"127.0.0.1:{port}" for name, port in ports}
        self._controller = joins or self
        self._cluster_id = joins._cluster_id if joins else f"A{uuid.uuid4().hex[:20]}A"
        self.address = self.addresses["PLAINTEXT"]
        self.certificate = self.folder / "broker.pem"
        self._properties = self.folder / "server.properties"
        self._log = self.folder / "broker.log"
        self._process = None
        self._make_certificate()
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in self._settings().items()))
        scram = f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"
        arguments = ["format", "-t", self._cluster_id, "-c", self._properties, "--add-scram", scram]
        subprocess.run(self._java("kafka.tools.StorageTool", *arguments), check=True, capture_output=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(kill=True)

    def start(self):
        with self._log.open("w") as log:
            command = self._java("kafka.Kafka", self._properties)
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        deadline = time.monotonic() + 120
        while "Kafka Server started" not in self._log.read_text():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop(kill=True)
                raise RuntimeError(f"Kafka did not start:\n{self._log.read_text()[-3000:]}")
            time.sleep(0.1)

    def stop(self, kill=False):
        if self._process is not None:
            self._process.kill() if kill else self._process.terminate()
            self._process.wait()
            self._process = None

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def frozen(self):
        """Its sockets stay open, but nothing answers."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def url(self, topic, listener="PLAINTEXT"):
        return f"kafka://{self.addresses[listener]}/{topic}"

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def producer(self, **settings):
        return closing(KafkaProducer(bootstrap_servers=self.address, **settings))

    def create_topic(self, name=None, partitions=1, configs=None):
        """Create a topic, under a new name unless one is given, and return its name."""
        name = name or f"topic-{uuid.uuid4().hex[:12]}"
        layout = {"num_partitions": partitions, "replication_factor": 1, "configs": configs or {}}
        with self.admin() as admin:
            admin.create_topics({name: layout}, wait_for_metadata=True)
        return name

    def send(self, topic, values_by_partition, **settings):
        """Append messages, given as {partition: [bytes, ...]}, and wait until the broker has them."""
        with self.producer(**{"linger_ms": 20, "batch_size": 1 << 17, **settings}) as producer:
            sent = [
                producer.send(topic, value, partition=partition)
                for partition, values in values_by_partition.items()
                for value in values
            ]
            producer.flush(60)
            assert all(each.succeeded() for each in sent)

    def _java(self, *arguments):
        return ["java", *JAVA_OPTIONS, "-cp", f"{jars()}/*", *map(str, arguments)]

    def _make_certificate(self):
        keytool = Path(shutil.which("java")).resolve().with_name("keytool")
        store = ["-keystore", self.folder / "broker.p12", "-storepass", PASSWORD, "-alias", "broker"]
        subject = ["-keyalg", "EC", "-dname", "CN=localhost", "-ext", "SAN=ip:127.0.0.1"]
        for step in (["-genkeypair", *subject], ["-exportcert", "-rfc", "-file", self.certificate]):
            subprocess.run([keytool, *step, *store], check=True, capture_output=True)

    def _settings(self):
        listeners = [f"{name}://{address}" for name, address in self.addresses.items()]
        security = "org.apache.kafka.common.security"
        plain = f'{security}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        scram = f"{security}.scram.ScramLoginModule required;"
        return {
            "process.roles": "broker,controller" if self._controller is self else "broker",
            "node.id": 1 if self._controller is self else 2,
            "controller.quorum.voters": f"1@{self._controller.addresses['CONTROLLER']}",
            "controller.listener.names": "CONTROLLER",
            "listeners": ",".join(listeners),
            "advertised.listeners": ",".join(listeners),
            "listener.security.protocol.map": ",".join(
                [*(f"{name}:{name.removeprefix('MUTUAL_')}" for name in LISTENERS), "CONTROLLER:PLAINTEXT"]
            ),
            "log.dirs": self.folder / "data",
            "broker.heartbeat.interval.ms": 300,
            "broker.session.timeout.ms": 6000,
            "auto.create.topics.enable": "false",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "log.cleaner.dedupe.buffer.size": 1 << 22,
            "log.cleaner.backoff.ms": 500,
            "ssl.keystore.type": "PKCS12",
            "ssl.keystore.location": self.folder / "broker.p12",
            "ssl.keystore.password": PASSWORD,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate,
            "listener.name.mutual_ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": plain,
            "listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config": scram,
            "listener.name.sasl_ssl.plain.sasl.jaas.config": plain,
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": scram,
        }


@pytest.fixture(scope="session")
def kafka_broker(tmp_path_factory):
    """A running broker that all tests share. A test that stops it must start it again."""
    if not installed():
        pytest.skip(NOT_INSTALLED)
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker
