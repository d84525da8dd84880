"""The outside world: files, MQTT, InfluxDB and the SQLite store."""
