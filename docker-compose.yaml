# Airflow with the Celery executor. First `rbc compose-env`, which writes the secrets to .env,
# then `docker compose up --build`. See docs/operations.md.
name: ofheo-rbc

x-airflow: &airflow
  image: ofheo-rbc:local
  pull_policy: never
  user: ${OWNER:?run rbc compose-env}
  init: true
  restart: unless-stopped
  environment:
    AIRFLOW_HOME: /home/rbc/containers
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run rbc compose-env}
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: ${USERS:?run rbc compose-env}
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /home/rbc/containers/passwords.json
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?run rbc compose-env}@postgres/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?run rbc compose-env}@postgres/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run rbc compose-env}@redis:6379/0
    # Inside the container; the port is published on loopback only.
    AIRFLOW__API__HOST: 0.0.0.0
    AIRFLOW__API__PORT: "8080"
    AIRFLOW__API__BASE_URL: http://127.0.0.1:8080
    AIRFLOW__API__SECRET_KEY: ${API_SECRET:?run rbc compose-env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run rbc compose-env}
    RBC_HOME: /home/rbc
    # Used only while the home's settings.toml names no SMTP host.
    RBC_SMTP_CATCHER: mail:1025
    # Passed on from the shell, if it is set there.
    RBC_SMTP_PASSWORD:
  volumes:
    - ${HOME_FOLDER:?run rbc compose-env}:/home/rbc
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

# Each of these checks starts Airflow's command line, which takes seconds.
x-health: &health
  interval: 60s
  timeout: 45s
  retries: 5
  start_period: 60s

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run rbc compose-env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]
      interval: 5s
      retries: 20

  redis:
    # As in Airflow's own compose file: 7.2 is the last Redis under the BSD licence.
    image: redis:7.2-bookworm
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?run rbc compose-env}"]
    # Kept, or the tasks that are queued at a restart would sit for ten minutes.
    volumes:
      - redis:/data
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run rbc compose-env}
    healthcheck:
      # By itself, redis-cli waits for ever, and exits 0 on an error.
      test: [CMD-SHELL, timeout 3 redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 20

  # Where no SMTP server is set, catches every message and shows it at http://127.0.0.1:8025.
  mail:
    image: axllent/mailpit:v1.21.8
    restart: unless-stopped
    ports:
      - 127.0.0.1:8025:8025

  # Also builds the image, which the other Airflow services use.
  migrate:
    <<: *airflow
    build: .
    command: [db, migrate]
    # `docker compose restart` does not wait for Postgres.
    restart: on-failure:3
    depends_on:
      postgres: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: [api-server]
    ports:
      - 127.0.0.1:8080:8080
    healthcheck:
      # Through a shell, since Podman would split an argument at its spaces.
      test:
        - CMD-SHELL
        - python -c "import httpx; httpx.get('http://127.0.0.1:8080/api/v2/version').raise_for_status()"
      interval: 10s
      retries: 20

  dag-processor:
    <<: *airflow
    command: [dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  scheduler:
    <<: *airflow
    command: [scheduler, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  # Reports what cannot report itself: a killed task, a dead scheduler, a paused DAG.
  monitor:
    <<: *airflow
    entrypoint: [python, -m, pipelines.airflow.monitor]

  worker:
    <<: *airflow
    command: [celery, worker, --concurrency, "1", --skip-serve-logs, --pid, /run/rbc/worker.pid]
    healthcheck:
      <<: *health
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --timeout 10 -d "celery@$$(hostname)"
    # A restarted worker must not find the pid file of its last life.
    tmpfs:
      - /run/rbc:mode=1777
    deploy:
      replicas: 2
    depends_on:
      api-server: {condition: service_healthy}
      redis: {condition: service_healthy}

volumes:
  postgres:
  redis:
