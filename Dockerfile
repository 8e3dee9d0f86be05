# For a server that must be rebuilt exactly, give the base image by its digest.
ARG BASE=python:3.11-slim-bookworm
FROM $BASE

ENV HOME=/tmp \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PIP_NO_CACHE_DIR=1 \
    PYTHONUNBUFFERED=1 \
    STREAMLIT_BROWSER_GATHER_USAGE_STATS=false
WORKDIR /app

# Dependencies first, so that a change to the code does not install them again.
COPY requirements.txt constraints.txt source/
RUN python -m venv venv && venv/bin/pip install -c source/constraints.txt -r source/requirements.txt

# Build with --build-arg EXTRAS=[dask] to send jobs to a cluster.
ARG EXTRAS=
COPY pyproject.toml README.md app.py source/
COPY .streamlit source/.streamlit
COPY examples source/examples
COPY pages source/pages
COPY lasdesign_core source/lasdesign_core
COPY lasdesign_ui source/lasdesign_ui
RUN venv/bin/pip install -c source/constraints.txt "./source$EXTRAS" && rm -r source

USER 10001
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["venv/bin/python", "-m", "lasdesign_ui.health"]
CMD ["venv/bin/lasdesign", "app", "--host", "0.0.0.0"]
