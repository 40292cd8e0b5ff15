# Two nodes of one agent, their database, and a proxy before them. See docs/install.md.

x-node: &node
  build: .
  image: nuncio
  command: [serve]
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 15s
  environment:
    NUNCIO_CONFIG: /etc/nuncio/nuncio.toml
    NUNCIO_DATABASE_URL: postgres://nuncio:${POSTGRES_PASSWORD:?letters and digits only}@postgres:5432/nuncio
    NUNCIO_PUBLIC_URL: ${NUNCIO_PUBLIC_URL:?the URL at which wallets reach port 8080}
    NUNCIO_STORE_KEY: ${NUNCIO_STORE_KEY:?a long passphrase that opens the data}
    NUNCIO_ADMIN_TOKEN: ${NUNCIO_ADMIN_TOKEN:?a long random token}
  healthcheck:
    test: [CMD, nuncio, ready]
    interval: 10s
    timeout: 5s
    retries: 6
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: nuncio
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?letters and digits only}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, nuncio]
      interval: 5s
      retries: 12

  node1:
    <<: *node
    volumes:
      - ./deploy/cluster/nuncio.toml:/etc/nuncio/nuncio.toml:ro
      - node1:/var/lib/nuncio

  node2:
    <<: *node
    volumes:
      - ./deploy/cluster/nuncio.toml:/etc/nuncio/nuncio.toml:ro
      - node2:/var/lib/nuncio

  proxy:
    image: nginxinc/nginx-unprivileged:stable-alpine
    restart: unless-stopped
    ports:
      - "8080:8080"
      - "127.0.0.1:8081:8081"
    volumes:
      - ./deploy/cluster/nginx.conf:/etc/nginx/nginx.conf:ro
    healthcheck:
      test: [CMD, wget, --quiet, --output-document=-, "http://127.0.0.1:8081/readyz"]
      interval: 10s
    depends_on:
      node1:
        condition: service_healthy
      node2:
        condition: service_healthy

volumes:
  postgres:
  node1:
  node2:
