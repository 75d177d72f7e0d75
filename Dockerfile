FROM python:3.12-slim

ENV PYTHONUNBUFFERED=1 HEADROOM_HOME=/data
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
