# NATS, a coordinator and any number of workers; see docs/cluster.md. From the project's root:
#   export MEDIA=~/Videos OWNER=$(id -u):$(id -g)
#   docker compose -f docker/compose.cluster.yaml up --detach --scale worker=3
#   docker compose -f docker/compose.cluster.yaml exec coordinator stretchd token
name: stretchd-cluster

x-stretchd: &stretchd
  image: stretchd
  restart: unless-stopped
  depends_on: [nats]
  networks: [default, queue]
  stop_grace_period: 40s # longer than the drain
  user: ${OWNER:-1000:1000}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  STRETCHD_NATS: nats://nats:4222
  STRETCHD_ALLOW_HOST: ${STRETCHD_ALLOW_HOST:-}
  STRETCHD_DRAIN: 25s

services:
  # It has no login, so it is on a network that only these services reach, and publishes no port.
  nats:
    image: nats:2.9-alpine
    command: [--jetstream, --store_dir, /data]
    restart: unless-stopped
    networks: [queue]
    volumes:
      - queue:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  coordinator:
    <<: *stretchd
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: cpu
    command: [serve, --workers, "0"]
    ports:
      - "127.0.0.1:8080:8080" # "8080:8080" serves other machines too
    volumes:
      - ${MEDIA:-media}:/media # without MEDIA, a volume to upload to
      - data:/data
    environment:
      <<: *settings
      STRETCHD_TOKEN: ${STRETCHD_TOKEN:-} # empty: one is made

  worker:
    <<: *stretchd
    pull_policy: never # the coordinator's build makes the image
    command: [worker]
    volumes:
      - ${MEDIA:-media}:/media
    environment: *settings

networks:
  default:
  queue:
    internal: true

volumes:
  media:
  data:
  queue:
