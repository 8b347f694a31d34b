# A port's service on one host. Run `python3 configure.py init` first; see docs/deployment.md.

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-berthwatch: &berthwatch
  <<: *service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes:
    - ${SITE_FOLDER:?run configure.py init}:/site:ro
    - cache:/var/cache/berthwatch
  environment: &environment
    BERTHWATCH_DATABASE: postgresql://berthwatch:${DATABASE_PASSWORD:?run configure.py init}@database:5432/berthwatch
    BERTHWATCH_BROKER: mqtt://berthwatch.service:${BROKER_PASSWORD:?run configure.py init}@broker:1883
    BERTHWATCH_LOG_FORMAT: json
  depends_on:
    database:
      condition: service_healthy
    broker:
      condition: service_started

# The variables that the site file's receivers name, and BERTHWATCH_HEARTBEAT_URL.
x-notices: &notices
  - path: private/notices.env
    required: false

services:
  database:
    <<: *service
    image: timescale/timescaledb:2.28.3-pg17
    command: [postgres, -c, max_connections=150, -c, timescaledb.telemetry_level=off]
    shm_size: 512mb
    stop_grace_period: 1m
    environment:
      POSTGRES_USER: berthwatch
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?run configure.py init}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new volume answers on its socket, and then restarts.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=berthwatch]
      interval: 5s
      retries: 30

  broker:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    working_dir: /private
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./private/broker:/private/broker:ro
      - ./private/tls:/private/tls:ro

  writer:
    <<: *berthwatch
    command: [worker, writer, "--site=/site/${SITE_FILE}"]

  tracker:
    <<: *berthwatch
    command: [worker, tracker, "--site=/site/${SITE_FILE}"]
    env_file: *notices

  analyst:
    <<: *berthwatch
    command: [worker, analyst, "--site=/site/${SITE_FILE}"]

  api:
    <<: *berthwatch
    command:
      - worker
      - api
      - --site=/site/${SITE_FILE}
      - --host=0.0.0.0
      - --port=8443
      - --tls-cert=/tls/server.crt
      - --tls-key=/tls/server.key
    env_file: *notices
    ports: ["443:8443"]
    volumes:
      - ${SITE_FOLDER:?run configure.py init}:/site:ro
      - cache:/var/cache/berthwatch
      - ./private/tls:/tls:ro
    healthcheck:
      # It asks only whether the service answers; the certificate is for another name.
      test:
        - CMD
        - python
        - -c
        - import ssl, urllib.request as r; r.urlopen("https://127.0.0.1:8443/healthz", context=ssl._create_unverified_context())
      interval: 15s
      start_period: 1m

  dashboards:
    <<: *berthwatch
    restart: "no"
    command: [grafana, provision, /provisioning]
    environment:
      <<: *environment
      BERTHWATCH_GRAFANA_READER_PASSWORD: ${READER_PASSWORD:?run configure.py init}
    volumes:
      - provisioning:/provisioning

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    ports: ["3000:3000"]
    environment:
      BERTHWATCH_GRAFANA_READER_PASSWORD: ${READER_PASSWORD:?run configure.py init}
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run configure.py init}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run configure.py init}
      GF_SECURITY_COOKIE_SECURE: "true"
      GF_SERVER_PROTOCOL: https
      GF_SERVER_DOMAIN: ${HOST_NAME}
      GF_SERVER_CERT_FILE: /tls/server.crt
      GF_SERVER_CERT_KEY: /tls/server.key
      GF_PATHS_PROVISIONING: /provisioning
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
    volumes:
      - grafana:/var/lib/grafana
      - provisioning:/provisioning:ro
      - ./private/tls:/tls:ro
    depends_on:
      dashboards:
        condition: service_completed_successfully

volumes:
  cache:
  database:
  grafana:
  provisioning:
