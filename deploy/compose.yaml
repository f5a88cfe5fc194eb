# Talweg and PostGIS on one machine: POSTGRES_PASSWORD=... docker compose -f deploy/compose.yaml up
services:
  talweg:
    image: talweg
    build:
      context: ..
      dockerfile: deploy/Containerfile
    environment:
      TALWEG_DATABASE_URL: postgresql://talweg@database/talweg
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a database password}
      # Safe only while the ports below stay on loopback.
      TALWEG_ALLOW_ANONYMOUS: "true"
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:50051:50051
    depends_on:
      database:
        condition: service_healthy
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 30s

  database:
    image: postgis/postgis:15-3.3
    environment:
      POSTGRES_USER: talweg
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a database password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which stays closed while the image runs its first-time set-up.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=talweg]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
