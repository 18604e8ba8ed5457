# The app, PostgreSQL and nginx. docs/how-to/server.md says how to start them.
services:
  app:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    restart: unless-stopped
    environment:
      PCG_DATABASE_URL: postgresql://pcg@database/pcg
      PGPASSWORD: ${DATABASE_PASSWORD:?Put DATABASE_PASSWORD in deploy/.env}
      FORWARDED_ALLOW_IPS: "*" # only the proxy can reach the app
    volumes:
      - workspace:/data
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pcg
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?Put DATABASE_PASSWORD in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pcg]
      interval: 5s
      retries: 20

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports:
      - "443:443"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls/pcg.crt:/etc/ssl/pcg.crt:ro
      - ./tls/pcg.key:/etc/ssl/private/pcg.key:ro
    depends_on:
      - app

volumes:
  workspace:
  database:
