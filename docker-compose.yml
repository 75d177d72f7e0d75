# Put POSTGRES_PASSWORD (letters and digits) in .env beside this file. See docs/running.md.
name: headroom

x-headroom: &headroom
  build: .
  image: headroom
  restart: unless-stopped
  init: true
  environment:
    DATABASE_URL: postgres://headroom:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres:5432/headroom
    REDIS_URL: redis://redis:6379/0
    HEADROOM_URL: ${HEADROOM_URL:-}
    HEADROOM_METRICS_TOKEN: ${HEADROOM_METRICS_TOKEN:-}
    HEADROOM_SMTP_HOST: ${HEADROOM_SMTP_HOST:-}
    HEADROOM_SMTP_PORT: ${HEADROOM_SMTP_PORT:-}
    HEADROOM_SMTP_SECURITY: ${HEADROOM_SMTP_SECURITY:-}
    HEADROOM_SMTP_USER: ${HEADROOM_SMTP_USER:-}
    HEADROOM_SMTP_PASSWORD: ${HEADROOM_SMTP_PASSWORD:-}
    HEADROOM_MAIL_FROM: ${HEADROOM_MAIL_FROM:-}
  env_file:
    - path: .env
      required: false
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

volumes:
  data:
  postgres:
