# The folder that you run from is mounted in the container:
#   docker compose -f docker/compose.yaml run --rm gpu doctor
#   docker compose -f docker/compose.yaml up notebook
name: gpusketch

x-build: &build
  context: ..
  dockerfile: docker/Dockerfile

x-arguments: &arguments
  CUDA: ${CUDA:-cu12}
  USER_ID: ${USER_ID:-1000}

x-command: &command
  volumes:
    - ${PWD:-.}:/data
    - cache:/home/sketch/.cache

x-notebook: &notebook
  ports:
    - 127.0.0.1:8888:8888
  volumes:
    - ${PWD:-.}:/data/work
    - cache:/home/sketch/.cache

x-gpus: &gpus
  shm_size: 1gb
  deploy:
    resources:
      reservations:
        devices:
          - { driver: nvidia, count: all, capabilities: [gpu] }

services:
  cpu:
    <<: *command
    profiles: [cpu]
    build: { <<: *build, target: cpu, args: *arguments }
  gpu:
    <<: [*command, *gpus]
    profiles: [gpu]
    build: { <<: *build, target: gpu, args: *arguments }
  notebook:
    <<: *notebook
    build: { <<: *build, target: notebook, args: *arguments }
  notebook-gpu:
    <<: [*notebook, *gpus]
    profiles: [notebook-gpu]
    build: { <<: *build, target: notebook, args: { <<: *arguments, NOTEBOOK_BASE: gpu } }

volumes:
  cache:
