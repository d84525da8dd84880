# Put INFLUX_PASSWORD, GRAFANA_PASSWORD and HTTP_TOKEN in deploy/.env, then: docker compose up -d
# Every port is published on loopback only. The broker takes anyone who can reach it.
services:
  bladetwin:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    depends_on: [mosquitto, influxdb]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    environment:
      BLADETWIN_MQTT__URL: mqtt://mosquitto:1883
      BLADETWIN_INFLUX__URL: http://influxdb:8086
      BLADETWIN_INFLUX__TOKEN: twin:${INFLUX_PASSWORD:?}
      BLADETWIN_HTTP__LISTEN: 0.0.0.0:8080
      BLADETWIN_HTTP__TOKEN: ${HTTP_TOKEN:?}
    volumes:
      - ./twin.toml:/etc/bladetwin/twin.toml:ro
      - bladetwin:/var/lib/bladetwin
    ports: ["127.0.0.1:8080:8080"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    configs: [{ source: mosquitto, target: /mosquitto/config/mosquitto.conf }]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/conf.d/bladetwin.conf:ro
      - mosquitto:/mosquitto/data
    ports: ["127.0.0.1:1883:1883"]

  influxdb:
    image: influxdb:1.11
    restart: unless-stopped
    environment:
      INFLUXDB_DB: twin
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_ADMIN_USER: twin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_PASSWORD:?}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?}
      INFLUX_PASSWORD: ${INFLUX_PASSWORD:?}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

configs:
  mosquitto:
    content: |
      listener 1883
      allow_anonymous true
      persistence_location /mosquitto/data/
      include_dir /mosquitto/config/conf.d

volumes: { bladetwin: {}, mosquitto: {}, influxdb: {}, grafana: {} }
