FROM python:3.11-slim
# The packages come first, so that their layer is kept when only heliocell changes.
COPY software/requirements.lock /software/
RUN pip install --no-cache-dir --no-deps --requirement /software/requirements.lock
COPY software/$wheel /software/
RUN pip install --no-cache-dir --no-deps --no-index /software/$wheel
ENV XDG_CACHE_HOME=/state XDG_RUNTIME_DIR=/tmp
WORKDIR /etc/heliocell
ENTRYPOINT ["heliocell"]
