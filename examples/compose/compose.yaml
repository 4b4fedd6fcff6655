# Untested: it has not been run with a container engine. For trying out; its passwords are public.
#
#   docker compose -f examples/compose/compose.yaml up
#
# Then open http://localhost:3000 and sign in as `operator`, with the password `operator`.
services:
  postgres:
    image: postgres:15
    command: -c track_commit_timestamp=on
    environment:
      POSTGRES_USER: whocan
      POSTGRES_PASSWORD: whocan
    configs:
      - source: databases
        target: /docker-entrypoint-initdb.d/databases.sql
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U whocan
      interval: 2s
      retries: 30

  spicedb-migration:
    image: authzed/spicedb:v1.56.2
    command: datastore migrate head
    environment: &spicedb
      SPICEDB_DATASTORE_ENGINE: postgres
      SPICEDB_DATASTORE_CONN_URI: postgres://whocan:whocan@postgres/spicedb?sslmode=disable
      SPICEDB_GRPC_PRESHARED_KEY: the-key-of-spicedb
    depends_on:
      postgres: { condition: service_healthy }

  spicedb:
    image: authzed/spicedb:v1.56.2
    command: serve
    environment: *spicedb
    depends_on:
      spicedb-migration: { condition: service_completed_successfully }

  keycloak:
    image: quay.io/keycloak/keycloak:26.7.3
    command: start-dev --import-realm
    volumes:
      - ./realm.json:/opt/keycloak/data/import/realm.json:ro
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:3000:3000"]

  whocan:
    build: ../..
    # So that the issuer has one address, for Whocan and for the browser.
    network_mode: service:keycloak
    restart: on-failure
    environment:
      WHOCAN_PUBLIC_URL: http://localhost:3000
      WHOCAN_DATABASE: postgres://whocan:whocan@postgres/whocan
      WHOCAN_BACKEND: spicedb
      WHOCAN_BACKEND_URL: http://spicedb:50051
      WHOCAN_BACKEND_TOKEN: the-key-of-spicedb
      WHOCAN_OIDC_ISSUER: http://localhost:8080/realms/whocan
      WHOCAN_OIDC_CLIENT_ID: whocan
      WHOCAN_OIDC_CLIENT_SECRET: the-secret-of-whocan
      WHOCAN_OPERATORS: operator@example.com
    depends_on: [spicedb]

configs:
  databases:
    content: CREATE DATABASE spicedb;

volumes:
  postgres:
