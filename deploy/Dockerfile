# Build it from the project's folder. NOTICE.md says what to mind if you pass the image on.
FROM python:3.11-slim

COPY . /src
RUN pip install --no-cache-dir -c /src/requirements.txt '/src[postgres]' \
    && useradd --system --no-create-home pcg \
    && install -d -o pcg -m 700 /data

USER pcg
ENV PCG_WORKSPACE=/data/workspace NUMBA_CACHE_DIR=/data/compiled MPLCONFIGDIR=/tmp/matplotlib
VOLUME /data
EXPOSE 8501
HEALTHCHECK CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8501/_stcore/health')"]
ENTRYPOINT ["pcg"]
CMD ["serve", "--host", "0.0.0.0", "--no-browser"]
