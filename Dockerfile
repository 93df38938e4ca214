# One image for every Airflow service, installed from the lock file that the tests use.
FROM python:3.11-slim-bookworm

RUN pip install --no-cache-dir "uv>=0.13,<0.14"
WORKDIR /opt/rbc
ENV PATH=/opt/rbc/.venv/bin:$PATH UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1

# The dependencies first, so that a change to the code does not install them again.
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --extra cluster --no-install-project
COPY . .
# The copy keeps the checkout's modes, and one made under umask 077 would be closed to the services.
RUN chmod a+rx . && chmod -R a+rX ./* && uv sync --locked --no-dev --extra cluster

# The services only read this. On another kind of processor than the builder's, they compile at each start.
ENV NUMBA_CACHE_DIR=/opt/rbc/compiled
RUN python -m pipelines.capital.warm_up

# Compose runs the services as the owner of the home, who has no account here and cannot write to /opt.
ENV AIRFLOW_CONFIG=/opt/rbc/include/airflow.cfg \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/rbc/dags \
    HOME=/tmp \
    USER=rbc
USER nobody
ENTRYPOINT ["airflow"]
