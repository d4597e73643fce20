# One machine. From the project's root:
#   export MEDIA=~/Videos OWNER=$(id -u):$(id -g)
#   docker compose -f docker/compose.yaml up --detach
#   docker compose -f docker/compose.yaml exec stretchd stretchd token
name: stretchd

services:
  stretchd:
    image: stretchd
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: cpu # vulkan, for a GPU
    restart: unless-stopped
    ports:
      - "127.0.0.1:8080:8080" # "8080:8080" serves other machines too
    volumes:
      - ${MEDIA:?set MEDIA to the absolute path of a folder of videos}:/media
      - data:/data
    environment:
      STRETCHD_TOKEN: ${STRETCHD_TOKEN:-} # empty: one is made
      STRETCHD_ALLOW_HOST: ${STRETCHD_ALLOW_HOST:-}
      STRETCHD_DRAIN: 25s
    stop_grace_period: 40s # the drain, and time for live jobs to close their outputs

    # Without privileges the image cannot become the folder's owner by itself, so the owner is named.
    user: ${OWNER:-1000:1000}
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

    # An AMD or Intel GPU. The number is what `stat -c %g /dev/dri/renderD128` prints on the host.
    # devices: ["/dev/dri:/dev/dri"]
    # group_add: ["105"]

    # An NVIDIA GPU, with the NVIDIA Container Toolkit on the host.
    # deploy:
    #   resources:
    #     reservations:
    #       devices:
    #         - {driver: nvidia, count: 1, capabilities: [gpu, graphics, video, compute, utility]}

volumes:
  data:
