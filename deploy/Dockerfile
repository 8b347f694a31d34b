# From the top of the repository: docker build --file deploy/Dockerfile --tag berthwatch .
FROM python:3.12-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml deploy/requirements.lock README.md LICENSE ./
COPY berthwatch berthwatch
COPY replay_data replay_data
RUN python -m venv /opt/berthwatch \
 && /opt/berthwatch/bin/pip install --no-cache-dir --require-hashes --requirement requirements.lock \
 && /opt/berthwatch/bin/pip install --no-cache-dir --no-deps .

FROM python:3.12-slim-bookworm
# For ships' names in Chinese, Japanese and Korean in PDF reports.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends fonts-wqy-microhei \
 && rm -r /var/lib/apt/lists/*
COPY --from=build /opt/berthwatch /opt/berthwatch
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --system --uid 10001 --no-create-home berthwatch \
 && install --directory --owner berthwatch /var/lib/berthwatch /var/cache/berthwatch /provisioning
ENV PATH=/opt/berthwatch/bin:$PATH \
    HOME=/var/cache/berthwatch \
    NUMBA_CACHE_DIR=/var/cache/berthwatch/numba \
    OPENBLAS_NUM_THREADS=1 \
    BERTHWATCH_DATA=/var/lib/berthwatch
USER 10001
ENTRYPOINT ["berthwatch"]
CMD ["--help"]
