# `heliocell deploy` adds a service for each daemon, made from x-daemon.
x-daemon: &daemon
  image: heliocell:local
  build: .
  user: "$user"
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  broker:
    image: eclipse-mosquitto:2
    user: "$user"
    restart: unless-stopped
    working_dir: /etc/heliocell
    command: [mosquitto, -c, mosquitto.conf]
    volumes: ["./broker:/etc/heliocell:ro"]
  prometheus:
    image: prom/prometheus:v3.5.0
    user: "$user"
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "./state/prometheus:/prometheus"]
  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./grafana:/etc/grafana/provisioning:ro"]
  tools:
    <<: *daemon
    profiles: [tools]
    restart: "no"
    environment: { HELIOCELL_KEYS: /etc/heliocell/keys }
    volumes: ["./tools:/etc/heliocell:ro"]
