"""This package speaks MQTT: it has the connection, the topics, the payloads, and the broker as a live source."""

from adapters.mqtt.broker import Broker, BrokerDown
from adapters.mqtt.connection import Connection, connect
from adapters.mqtt.embedded import embedded_broker
from adapters.mqtt.payloads import PayloadKey, PayloadLayout, encode_samples, read_advice
from adapters.mqtt.routing import Router
from adapters.mqtt.source import MqttContext, MqttSource, Publish
from adapters.mqtt.topics import ADVICE, ALERTS, NOWCAST, PLACEHOLDER, SCADA, Route, topic_for

__all__ = [
    "ADVICE",
    "ALERTS",
    "NOWCAST",
    "PLACEHOLDER",
    "SCADA",
    "Broker",
    "BrokerDown",
    "Connection",
    "MqttContext",
    "MqttSource",
    "PayloadKey",
    "PayloadLayout",
    "Publish",
    "Route",
    "Router",
    "connect",
    "embedded_broker",
    "encode_samples",
    "read_advice",
    "topic_for",
]
