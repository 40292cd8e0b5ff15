FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked && mkdir /data

# No shell and no package manager. `nuncio ready` is the health check.
FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /source/target/release/nuncio /usr/bin/nuncio
COPY --from=build --chown=nonroot:nonroot /data /var/lib/nuncio
USER nonroot
ENV NUNCIO_DATA_DIR=/var/lib/nuncio
EXPOSE 8080 8081
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["nuncio", "ready"]
ENTRYPOINT ["nuncio"]
CMD ["serve", "--listen", "0.0.0.0:8080", "--admin-listen", "0.0.0.0:8081"]
