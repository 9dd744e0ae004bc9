# Any image with Python 3.11 or later and its venv module will do.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS packages
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY w3core w3core
COPY app app
RUN python3 -m venv /opt/w3lab \
    && /opt/w3lab/bin/pip install --no-cache-dir --constraint constraints.txt .

# Kernels for classes of processors, and not for the one that builds: start.sh picks among them.
FROM packages AS kernels
ENV NUMBA_CPU_FEATURES=""
RUN W3LAB_KERNELS=/opt/kernels/generic NUMBA_CPU_NAME=generic /opt/w3lab/bin/w3lab compile \
    && if grep -qw avx2 /proc/cpuinfo; then \
        W3LAB_KERNELS=/opt/kernels/x86-64-v3 NUMBA_CPU_NAME=x86-64-v3 /opt/w3lab/bin/w3lab compile; \
    fi \
    && chmod -R a+rX /opt/kernels

FROM ${BASE}
COPY --from=packages /opt/w3lab /opt/w3lab
COPY --from=kernels /opt/kernels /opt/kernels
COPY app/start.sh /opt/start.sh
RUN useradd --uid 10001 --no-create-home w3lab \
    && install --directory --owner w3lab /data /data/models /data/lessons /data/maps
# /dev/shm stays writable under a read-only root.
ENV PATH=/opt/w3lab/bin:$PATH \
    TMPDIR=/dev/shm \
    MPLCONFIGDIR=/dev/shm/matplotlib \
    PYTHONDONTWRITEBYTECODE=1 \
    W3LAB_ADDRESS=0.0.0.0 \
    W3LAB_PORT=5006 \
    W3LAB_NO_BROWSER=1 \
    W3LAB_MODELS=/data/models \
    W3LAB_LESSONS=/data/lessons \
    W3LAB_CACHE=/data/maps
USER 10001
VOLUME /data
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python3", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['W3LAB_PORT'])); c.request('GET', '/liveness'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["/bin/sh", "/opt/start.sh"]
CMD ["serve"]
