# One image for every service. Build it from the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY libs libs
COPY services services
RUN python -m venv /opt/basepoint && /opt/basepoint/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home basepoint && install -d -o basepoint /var/lib/basepoint
COPY --from=build /opt/basepoint /opt/basepoint
ENV PATH=/opt/basepoint/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /tmp
EXPOSE 8080
ENTRYPOINT ["basepoint"]
