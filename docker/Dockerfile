# From the top of the repository:  docker build -f docker/Dockerfile -t filter-advisor .
# BASE is any glibc image with Python 3.11 or later and its venv module.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY docker/build-requirements.txt docker/requirements.txt ./
# pip and the build backend stay behind in /tools. The libraries' own tests are dead weight.
RUN python3 -m venv /tools \
 && /tools/bin/pip install --require-hashes -r build-requirements.txt \
 && python3 -m venv --without-pip /opt/filter-advisor \
 && /tools/bin/pip --python /opt/filter-advisor/bin/python install \
        --require-hashes --only-binary :all: --no-compile -r requirements.txt \
 && cd /opt/filter-advisor/lib/python3*/site-packages \
 && find pandas scipy -type d -name tests -prune -exec rm -r {} + \
 && python3 -m compileall -q -j 0 .
COPY pyproject.toml README.md ./
COPY models models
COPY advisor advisor
RUN /tools/bin/pip wheel --no-deps --no-build-isolation --wheel-dir dist . \
 && /tools/bin/pip --python /opt/filter-advisor/bin/python install --no-index dist/*.whl

FROM ${BASE}
RUN install -d -o 10001 -g 10001 -m 0750 /var/lib/filter-advisor \
 && groupadd --gid 10001 filter-advisor \
 && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /var/lib/filter-advisor \
        --shell /usr/sbin/nologin filter-advisor
COPY --from=build /opt/filter-advisor /opt/filter-advisor
ENV PATH=/opt/filter-advisor/bin:/usr/local/bin:/usr/bin:/bin OPENBLAS_NUM_THREADS=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/filter-advisor
VOLUME /var/lib/filter-advisor
EXPOSE 8080 4841
# Not /readyz: restarting the advisor does not bring back a PLC.
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080, timeout=8); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["filter-advisor"]
CMD ["run", "/etc/filter-advisor/plant.toml"]
