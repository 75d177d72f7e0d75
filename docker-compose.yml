# Put POSTGRES_PASSWORD (letters and digits) in .env beside this file. See docs/running.md. Needs Compose 2.30.
name: headroom

x-headroom: &headroom
  # `migrate` alone builds it: several builds of one tag race with each other.
  image: headroom
  pull_policy: never
  restart: unless-stopped
  init: true
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    HEADROOM_RAW_ENV_FILE: "1"
  env_file:
    - docker-compose.env
    # Raw, or Compose would read the rest of a password after a `$` as a variable.
    - path: .env
      required: false
      format: raw
  volumes:
    - data:/data
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: headroom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, headroom]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in the broker needs keeping: a sweep redoes whatever a lost message missed.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *headroom
    build: .
    pull_policy: build
    command: [headroom, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *headroom
    command: [headroom, run, web, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
      interval: 10s
      start_period: 20s

  worker:
    <<: *headroom
    command: [headroom, run, worker]

  scheduler:
    <<: *headroom
    command: [headroom, run, scheduler]
    # Unhealthy when the sweeps are late, whether the scheduler, Redis or the worker is the cause.
    healthcheck:
      test: [CMD, headroom, doctor, scheduler]
      interval: 60s
      start_period: 60s

volumes:
  data:
  postgres:
