# From the project's root:
#   docker build -f docker/Dockerfile -t stretchd .
#   docker build -f docker/Dockerfile -t stretchd --target vulkan .    # with Mesa's GPU drivers
#   docker build -f docker/Dockerfile --target deb --output . .        # the Debian package alone
ARG BASE=debian:12-slim

FROM $BASE AS package-list
COPY scripts/lib/setup.sh /setup.sh
RUN bash -c '. /setup.sh && echo "${build_packages[@]}" "${deb_packages[@]}"' >/packages && touch -d @0 /packages

FROM $BASE AS build
COPY --from=package-list /packages /packages
RUN --mount=type=cache,id=stretchd-packages,target=/var/cache/packages,sharing=locked \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends -o Dir::Cache::archives=/var/cache/packages \
      $(cat /packages)
COPY . /src
# A compiler can take a gigabyte, so give JOBS where there are more cores than that.
ARG JOBS CMAKE_OPTIONS CCACHE_DIR=/var/cache/ccache
RUN --mount=type=cache,id=stretchd-ccache,target=/var/cache/ccache \
    export LANG=C.UTF-8 && cd /src && \
    cmake -G Ninja -B build -DCMAKE_BUILD_TYPE=Release $CMAKE_OPTIONS && \
    cmake --build build --parallel "${JOBS:-$(nproc)}" && \
    cmake --install build --component program --strip --prefix /out/root/usr && \
    install -D docker/entrypoint /out/root/usr/local/bin/stretchd && \
    mkdir /out/root/usr/libexec && \
    c++ -std=c++20 -O2 -s -Wall -Wextra docker/as_media_owner.cpp -o /out/root/usr/libexec/as-media-owner && \
    (cd build && cpack && mv stretchd_*.deb /out) && \
    dpkg-deb --field /out/stretchd_*.deb Depends >/out/depends && touch -d @0 /out/depends && \
    rm -r build

FROM scratch AS deb
COPY --from=build /out/*.deb /

# The libraries are those that the package depends on, so this layer outlives changes to the source.
FROM $BASE AS libraries
COPY --from=build /out/depends /usr/share/stretchd/depends
RUN --mount=type=cache,id=stretchd-packages,target=/var/cache/packages,sharing=locked \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get satisfy -y --no-install-recommends -o Dir::Cache::archives=/var/cache/packages \
      "$(cat /usr/share/stretchd/depends)" tini && \
    rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin && \
    find / -xdev -type f -perm /6000 -exec chmod ug-s {} + && \
    groupadd --gid 10001 stretchd && \
    useradd --uid 10001 --gid 10001 --no-log-init --home-dir /nonexistent --shell /usr/sbin/nologin stretchd && \
    install -d -m 1777 -o 10001 -g 10001 /media /data
# Draining must end well within the 10 seconds that `docker stop` allows.
ENV STRETCHD_LISTEN=:8080 STRETCHD_MEDIA=/media STRETCHD_DATA=/data STRETCHD_MAKE_TOKEN=true STRETCHD_DRAIN=5s \
    STRETCHD_HEALTH_FILE=/dev/shm/stretchd.health
LABEL org.opencontainers.image.title=stretchd org.opencontainers.image.description="Changes the shape of video"
# A new volume takes the mode of its folder here, so any --user can write to it.
VOLUME ["/media", "/data"]
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["stretchd", "health"]
# It changes to /media itself: as a WORKDIR, a private folder would stop some runtimes from starting user 10001.
ENTRYPOINT ["/usr/local/bin/stretchd"]
CMD ["serve"]

# Mesa drives AMD and Intel. NVIDIA's container toolkit brings its own driver, which needs libEGL and libXext.
FROM libraries AS vulkan
RUN --mount=type=cache,id=stretchd-packages,target=/var/cache/packages,sharing=locked \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends -o Dir::Cache::archives=/var/cache/packages \
      mesa-vulkan-drivers libegl1 libxext6 && \
    rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin
ENV NVIDIA_DRIVER_CAPABILITIES=graphics,video,compute,utility MESA_SHADER_CACHE_DISABLE=true
COPY --from=build /out/root /
RUN chgrp stretchd /usr/libexec/as-media-owner && chmod 4750 /usr/libexec/as-media-owner
USER 10001:10001

FROM libraries AS cpu
COPY --from=build /out/root /
RUN chgrp stretchd /usr/libexec/as-media-owner && chmod 4750 /usr/libexec/as-media-owner
USER 10001:10001
