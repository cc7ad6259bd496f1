# A sandbox with a container for each service. See docs/guides/containers.md.
name: vnclear

# Each health check starts a process, so checks are frequent only until the first one passes.
x-pace: &pace
  interval: 30s
  timeout: 10s
  retries: 2
  start_period: 60s
  start_interval: 2s

x-vnclear: &vnclear
  image: vnclear
  pull_policy: never
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: &environment
    VNCLEAR_SERVICE_TOKEN: ${VNCLEAR_SERVICE_TOKEN:?set it to a secret}
  healthcheck:
    test: [CMD, vnclear, health, "127.0.0.1:7400"]
    <<: *pace

services:
  exchange:
    <<: *vnclear
    command: [service, exchange, --host, 0.0.0.0, --port, "7400"]
  clearing-house:
    <<: *vnclear
    command: [service, clearing_house, --host, 0.0.0.0, --port, "7400"]
  settlement-bank:
    <<: *vnclear
    command: [service, settlement_bank, --host, 0.0.0.0, --port, "7400"]
  members:
    <<: *vnclear
    command: [service, member, --host, 0.0.0.0, --port, "7400"]

  # For a scenario with benchmarks: --profile benchmarks, and a --service below for each it has.
  vnibor:
    <<: *vnclear
    profiles: [benchmarks]
    command: [service, vnibor, --host, 0.0.0.0, --port, "7400"]
  bond-index:
    <<: *vnclear
    profiles: [benchmarks]
    command: [service, bond_index, --host, 0.0.0.0, --port, "7400"]
  vnfin-lead:
    <<: *vnclear
    profiles: [benchmarks]
    command: [service, vnfin_lead, --host, 0.0.0.0, --port, "7400"]
  valuation:
    <<: *vnclear
    profiles: [benchmarks]
    command: [service, valuation, --host, 0.0.0.0, --port, "7400"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: vnclear
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a secret of letters and digits}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, vnclear]
      <<: *pace

  sandbox:
    <<: *vnclear
    command:
      - serve
      - ${VNCLEAR_SCENARIO:-sandbox}
      - --out=/data/sandbox
      - --host=0.0.0.0
      - --port=7400
      - --fix-port=7410
      - --console-port=7420
      - --service=exchange=exchange:7400
      - --service=clearing_house=clearing-house:7400
      - --service=settlement_bank=settlement-bank:7400
      - --service=member=members:7400
    environment:
      <<: *environment
      VNCLEAR_DB: postgresql://vnclear:${POSTGRES_PASSWORD}@postgres:5432/vnclear
    ports: ["127.0.0.1:7400:7400", "127.0.0.1:7410:7410", "127.0.0.1:7420:7420"]
    volumes: ["sandbox:/data"]
    depends_on:
      exchange: {condition: service_healthy}
      clearing-house: {condition: service_healthy}
      settlement-bank: {condition: service_healthy}
      members: {condition: service_healthy}
      postgres: {condition: service_healthy}

volumes:
  database:
  sandbox:
