# From the repository's root: docker build -f deploy/Dockerfile -t streampa:local .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# Of plotly, only its JavaScript is used.
RUN python -m venv /opt/streampa \
    && /opt/streampa/bin/pip install --no-cache-dir '.[avro,notify]' \
    && /opt/streampa/bin/pip uninstall --yes pip setuptools \
    && find /opt/streampa/lib/python3.11/site-packages/plotly -type f \
        ! -name plotly.min.js ! -path '*/plotly/__init__.py' -delete

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/streampa streampa
COPY --from=build /opt/streampa /opt/streampa
# Machine code depends on the processor, so it is compiled at the first start and kept in the volume.
ENV PATH=/opt/streampa/bin:$PATH \
    NUMBA_CACHE_DIR=/var/lib/streampa/cache
USER 10001:10001
WORKDIR /var/lib/streampa
EXPOSE 9777
ENTRYPOINT ["streampa"]
CMD ["--help"]
