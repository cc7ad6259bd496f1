# One image for every service. Build it from the repository's root:
#   docker build -f docker/Dockerfile -t vnclear .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY protos protos
COPY services services
COPY simulator simulator
RUN python -m venv /opt/vnclear \
    && /opt/vnclear/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]'

FROM python:3.11-slim
COPY --from=build /opt/vnclear /opt/vnclear
RUN useradd --uid 10001 --create-home vnclear && install -d -o vnclear -g vnclear /data
ENV PATH=/opt/vnclear/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["vnclear"]
CMD ["--help"]
