# First, in a clone of heliocell: pip wheel --no-deps -w THIS_FOLDER/wheels .
FROM python:3.11-slim
COPY wheels /wheels
RUN pip install --no-cache-dir /wheels/*.whl
ENV XDG_CACHE_HOME=/state XDG_RUNTIME_DIR=/tmp
WORKDIR /etc/heliocell
ENTRYPOINT ["heliocell"]
