# A coordinator and any number of workers on a private network. RUN is a folder with the instance and
# a file `token`; the checkpoint and result.json go there too. The metrics are on this machine's loopback,
# at METRICS_PORT (default 9171).
#
#   RUN=$PWD/run OWNER=$(id -u):$(id -g) INSTANCE=model.mps.gz \
#     docker compose --file deploy/container/compose.yaml up --scale worker=8

x-common: &common
  image: ${IMAGE:-billhook}
  user: ${OWNER:?set OWNER to the uid:gid that owns RUN}
  read_only: true
  cap_drop: [ALL]
  secrets: [token]

services:
  coordinator:
    <<: *common
    command: >-
      coordinator ${INSTANCE:?set INSTANCE to a file in RUN} ${FLAGS:-}
      --listen 0.0.0.0:7171 --token-file /run/secrets/token --metrics 0.0.0.0:9171
      --checkpoint checkpoint --json result.json
    volumes: ["${RUN:?set RUN to a folder}:/run-data"]
    networks: [default, metrics]
    ports: ["127.0.0.1:${METRICS_PORT:-9171}:9171"]
    restart: on-failure:5
    stop_grace_period: 2m
  worker:
    <<: *common
    command: worker --connect coordinator:7171 --token-file /run/secrets/token --threads 1
    restart: on-failure:5

networks:
  default:
    internal: true
  # Docker publishes no port of a container that is on internal networks alone.
  metrics: {}

secrets:
  token:
    file: ${RUN}/token
