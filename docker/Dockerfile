# Build from the repository's root:
#   docker build -f docker/Dockerfile --target cpu -t gpusketch:cpu .
#   docker build -f docker/Dockerfile --target gpu -t gpusketch:gpu .    (--build-arg CUDA=cu13)
# RAPIDS' wheels bring their own CUDA libraries, so both images start from plain Python.
ARG NOTEBOOK_BASE=cpu

FROM python:3.12-slim-bookworm AS base
# Files written to a mounted folder belong to this user id.
ARG USER_ID=1000
RUN useradd --no-log-init --create-home --uid "$USER_ID" sketch \
    && install --directory --owner sketch /opt/gpusketch /data /home/sketch/.cache
USER $USER_ID
ENV PATH=/opt/gpusketch/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/home/sketch/.cache/numba \
    CUPY_CACHE_DIR=/home/sketch/.cache/cupy
WORKDIR /opt/gpusketch/source
COPY pyproject.toml README.md ./
COPY gpusketch gpusketch
RUN python -m venv /opt/gpusketch/venv
ENTRYPOINT ["gpusketch"]
CMD ["--help"]

FROM base AS gpu
ARG CUDA=cu12
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
# The versions are those that pyproject.toml allows.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir ".[$CUDA,dask,viz]"
WORKDIR /data
# This leaves compiled kernels in the image, and tests the installation.
RUN gpusketch warm && gpusketch doctor

FROM base AS cpu
# The versions are those that pyproject.toml allows.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir ".[dask,viz]"
WORKDIR /data
RUN gpusketch warm && gpusketch doctor

# The base is one of the stages above, which have no tag.
# hadolint ignore=DL3006
FROM $NOTEBOOK_BASE AS notebook
RUN pip install --no-cache-dir "jupyterlab==4.*"
COPY --chown=sketch examples /data/examples
EXPOSE 8888
# Jupyter prints an address with a fresh token, and lets nobody in without it.
ENTRYPOINT ["jupyter", "lab", "--no-browser", "--ip=0.0.0.0"]
CMD []
