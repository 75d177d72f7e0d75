FROM python:3.12-slim

# The bundled pg_dump cannot use TLS, and Debian's is older than the server. The fonts print names in Indian scripts.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates fonts-noto-core postgresql-common \
    && /usr/share/postgresql-common/pgdg/apt.postgresql.org.sh -y \
    && apt-get install -y --no-install-recommends postgresql-client-18 \
    && rm -rf /var/lib/apt/lists/*

ENV PYTHONUNBUFFERED=1 HEADROOM_HOME=/data HEADROOM_POSTGRES_BIN=/usr/lib/postgresql/18/bin
COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -rf /source \
    && useradd --system --uid 10001 --home-dir /data headroom \
    && install -d -o headroom -m 700 /data

USER headroom
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["headroom", "serve", "--host", "0.0.0.0"]
