FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/frtb \
    && /opt/frtb/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim
COPY --from=build /opt/frtb /opt/frtb
RUN useradd --create-home --uid 10001 frtb
ENV PATH=/opt/frtb/bin:$PATH
USER 10001
WORKDIR /home/frtb
EXPOSE 50051
ENTRYPOINT ["frtb"]
CMD ["--help"]
