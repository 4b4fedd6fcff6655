# Untested: it has not been built with a container engine.
FROM node:22-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
COPY --from=node /usr/local/bin /usr/local/bin
COPY --from=node /usr/local/lib/node_modules /usr/local/lib/node_modules
WORKDIR /source
COPY . .
RUN scripts/run --release --build-only

FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --system --create-home --home-dir /data whocan
COPY --from=build /source/target/release/whocan /usr/local/bin/whocan
USER whocan
WORKDIR /data
VOLUME /data
ENV WHOCAN_LISTEN=0.0.0.0:3000
EXPOSE 3000
ENTRYPOINT ["whocan"]
CMD ["serve"]
