# The whole stack, on the host's loopback. Set MQTT_PASSWORD, CONSUMER_PASSWORD and GRAFANA_PASSWORD, then:
#   docker compose -f deploy/container/compose.yaml up --build --detach

name: ingestd

services:
  ingestd:
    build: { context: ../.., dockerfile: deploy/container/Containerfile }
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?the password with which ingestd logs in to the broker}
    ports: ["127.0.0.1:4100:4100", "127.0.0.1:9464:9464"]
    volumes:
      - ./ingestd.toml:/etc/ingestd/ingestd.toml:ro
      - ./inbox:/var/spool/ingestd/inbox:ro
      - spool:/var/lib/ingestd
    depends_on: [mosquitto]
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped

  mosquitto:
    image: eclipse-mosquitto:2.0
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD}
      CONSUMER_PASSWORD: ${CONSUMER_PASSWORD:?the password of the broker's read-only login}
    command:
      - sh
      - -ec
      - |
        logins=/etc/mosquitto/ingestd.passwd
        rm -f $$logins
        (umask 077; printf 'ingestd:%s\nconsumer:%s\n' "$$MQTT_PASSWORD" "$$CONSUMER_PASSWORD" >$$logins)
        mosquitto_passwd -U $$logins
        chown mosquitto:mosquitto $$logins
        exec mosquitto -c /etc/mosquitto/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ../mosquitto/ingestd.conf:/etc/mosquitto/conf.d/ingestd.conf:ro
      - ../mosquitto/ingestd.acl:/etc/mosquitto/ingestd.acl:ro
      - mosquitto:/mosquitto/data
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/ingestd.rules.yml:/etc/prometheus/ingestd.rules.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?the password of Grafana's admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ingestd.json
      PROMETHEUS_URL: http://prometheus:9090
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  spool:
  mosquitto:
  prometheus:
  grafana:
