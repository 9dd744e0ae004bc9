#!/usr/bin/env bash
# Builds the image localhost/w3lab with buildah, as root, with no Docker engine and no registry of images.
# The base is a minimal Debian made here with debootstrap; set BASE to use another.
set -euo pipefail
cd "$(dirname "$0")/../.."
export STORAGE_DRIVER=vfs BUILDAH_ISOLATION=chroot

if [ -z "${BASE:-}" ]; then
    BASE=localhost/w3lab-base
    if ! buildah images --quiet "$BASE" >/dev/null 2>&1; then
        container=$(buildah from scratch)
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
        debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates \
            bookworm "$(buildah mount "$container")" $mirror >/dev/null
        buildah commit --quiet --rm "$container" "$BASE"
    fi
fi

# The host's certificates and pip settings are lent to the build, and stay out of the image.
lent=(--volume /etc/ssl/certs:/etc/ssl/certs:ro)
[ -f /etc/pip.conf ] && lent+=(--volume /etc/pip.conf:/etc/pip.conf:ro)
buildah build --format docker --pull-never --build-arg "BASE=$BASE" "${lent[@]}" --tag localhost/w3lab .
