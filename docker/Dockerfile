# One image for every service. Build it from the repository's root:
#   docker build -f docker/Dockerfile -t vnclear .
# BASE needs Python 3.11 or later with venv, and useradd.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY protos protos
COPY services services
COPY simulator simulator
RUN python3 -m venv /opt/vnclear \
    && /opt/vnclear/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]'

FROM ${BASE}
COPY --from=build /opt/vnclear /opt/vnclear
# A new volume takes the owner of its mount point, so the folder gateway's is made here too.
RUN useradd --uid 10001 --create-home vnclear \
    && install -d -o vnclear -g vnclear /data /data/sandbox /data/sandbox/gateway
ENV PATH=/opt/vnclear/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["vnclear"]
CMD ["--help"]
