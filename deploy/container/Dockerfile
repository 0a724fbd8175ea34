# The image holds the program and nothing else. Build the program first, and give its folder as the context:
#
#   cargo build --release
#   docker build --file deploy/container/Dockerfile --tag billhook --tag billhook:0.1.0 target/release
#
# BASE needs libstdc++, and a glibc at least as new as that of the machine that built the program.
ARG BASE=debian:stable-slim
FROM ${BASE}
COPY billhook /usr/local/bin/billhook
USER 65534:65534
WORKDIR /run-data
EXPOSE 7171 9171
ENTRYPOINT ["/usr/local/bin/billhook"]
