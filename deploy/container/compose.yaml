# A coordinator and any number of workers on a private network. RUN is a folder with the instance and
# a file `token`; the checkpoint and result.json go there too.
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
    restart: on-failure:5
    stop_grace_period: 2m
  worker:
    <<: *common
    command: worker --connect coordinator:7171 --token-file /run/secrets/token --threads 1
    restart: on-failure:5

networks:
  default:
    internal: true

secrets:
  token:
    file: ${RUN}/token
