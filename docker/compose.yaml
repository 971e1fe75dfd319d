# The advisor on a simulated plant, with Prometheus and Grafana. Choose two passwords, then:
#   OPERATOR_PASSWORD=... GRAFANA_PASSWORD=... docker compose -f docker/compose.yaml up --build
name: filter-advisor

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, which the default does not

x-build: &build
  context: ..
  dockerfile: docker/Dockerfile

services:
  advisor:
    <<: *confined
    build: *build
    environment:
      OPERATOR_PASSWORD: ${OPERATOR_PASSWORD:?choose a password for the operator page}
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:4841:4841
    volumes:
      # The folder and not the file, so that an editor's save is seen and reloaded.
      - ./advisor:/etc/filter-advisor:ro
      - advisor-state:/var/lib/filter-advisor
    stop_grace_period: 30s

  simulator:
    <<: *confined
    build: *build
    command: [simulate, --opcua, "0.0.0.0:4840", --broker, "mqtt://mosquitto:1883"]
    ports:
      - 127.0.0.1:4840:4840 # for setting speeds and upsets
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 4840), 5)"]

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.21
    user: "1883:1883"
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ../deploy/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for Grafana}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      # A plant network is closed.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ../deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ../deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana

volumes:
  advisor-state:
  prometheus-data:
  grafana-data:
