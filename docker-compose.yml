# Kafka, Valkey, two workers and a server on one machine:
#
#   docker compose up --build --wait
#   frtb publish examples/book.csv --wait
#
# Nothing here asks for a password or encrypts, so ports are published on loopback only.

x-frtb: &frtb
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    FRTB_KAFKA: kafka:19092
    FRTB_REDIS: redis://valkey:6379
    # From your shell, if set there.
    FRTB_AS_OF:
    FRTB_CURRENCY:
  depends_on:
    kafka:
      condition: service_healthy
    valkey:
      condition: service_healthy

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      CLUSTER_ID: ZnJ0Yi1saXZlLWthZmthMQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      # A client is sent on to the advertised address, so the host needs a listener of its own.
      KAFKA_LISTENERS: INTERNAL://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # A topic made by an early producer would have one partition, and would expire its events.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports:
      - 127.0.0.1:9092:9092
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 6
      start_period: 30s

  valkey:
    image: valkey/valkey:9
    restart: unless-stopped
    # It holds the book: each commit is on disk before it is answered, and nothing is evicted.
    command: >-
      valkey-server --bind 0.0.0.0 --port 6379 --protected-mode no --dir /data
      --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes:
      - valkey:/data
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

  # It has no port to probe. When no worker is running, the server's figures say "behind".
  worker:
    <<: *frtb
    command: worker
    deploy:
      replicas: 2

  server:
    <<: *frtb
    command: serve --no-worker --listen 0.0.0.0:50051 --web-listen 0.0.0.0:8050 --allow-anonymous
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8050:8050
    healthcheck:
      test: [CMD, frtb, capital, --depth, "0", --server, "127.0.0.1:50051"]
      interval: 10s
      timeout: 10s
      retries: 6
      start_period: 30s

volumes:
  kafka:
  valkey:
