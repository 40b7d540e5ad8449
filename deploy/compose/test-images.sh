#!/usr/bin/env bash
# Prints GO_IMAGE, NATS_IMAGE and S3_IMAGE for the Compose test, and pulls nothing.
# Where the engine lacks a published image, this builds a stand-in from this Linux
# machine's programs: BusyBox, as in Alpine, and the same version of the real thing.
#
# Usage: test-images.sh VERSITYGW
set -euo pipefail
versitygw=$1
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

has() { docker image inspect "$1" >/dev/null 2>&1; }

# add PROGRAM FOLDER copies a program into the image, with the libraries that it needs.
add() {
	install -D -t "$root$2" "$1"
	{ ldd "$1" 2>/dev/null || true; } | { grep -o '/[^ ]*' || true; } | while read -r library; do
		install -D "$library" "$root$library"
	done
}

# wantVersion PROGRAM VERSION fails unless the program was built from that version.
wantVersion() {
	local built
	built=$(go version -m "$1" | awk '$1 == "mod" { print $3 }')
	[[ $built == "$2" ]] || { echo "$1 is $built, but docker-compose.yml names $2" >&2 && exit 1; }
}

fill_GO_IMAGE() {
	mkdir -p "$root"/{usr/local/go,etc/ssl/certs}
	cp -RL "$(go env GOROOT)"/{VERSION,go.env,bin,lib,pkg,src} "$root/usr/local/go"
	cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs"
	# The modules come from a folder, and the build cache spares later tests most of the work.
	go mod download
	local flags=-pgo=off downloads
	downloads=$(go env GOMODCACHE)/cache/download
	GOPROXY=file://$downloads GOMODCACHE=$scratch/modules GOFLAGS=-modcacherw go mod download
	GOCACHE=$root/cache GOFLAGS=$flags CGO_ENABLED=0 go build -trimpath -buildvcs=false -o /dev/null ./cmd/pbfleet
	mv "$scratch/modules/cache/download" "$root/modules"
	settings+=" GOPROXY=file:///modules GOPATH=/go GOCACHE=/cache GOTOOLCHAIN=local GOFLAGS=$flags"
}

fill_NATS_IMAGE() {
	go build -o "$scratch/nats-server" github.com/nats-io/nats-server/v2
	wantVersion "$scratch/nats-server" "v${tag%-alpine}"
	add "$scratch/nats-server" /usr/local/bin
}

fill_S3_IMAGE() {
	wantVersion "$versitygw" "$tag"
	add "$versitygw" /usr/local/bin
}

key=$({ go version && cat go.mod deploy/compose/test-images.sh; } | cksum | cut -d' ' -f1)
for variable in NATS_IMAGE S3_IMAGE GO_IMAGE; do
	image=$(sed -En "s/.*$variable(:-|=)([^}]+).*/\2/p" docker-compose.yml deploy/Dockerfile)
	tag=${image#*:}
	has "$image" || image=pbfleet-stand-in/$image-$key
	if ! has "$image"; then
		echo "building $image" >&2
		root=$scratch/$variable settings=PATH=/usr/local/go/bin:/usr/local/bin:/bin
		add "$(command -v busybox || echo busybox)" /bin
		for applet in sh mkdir wget; do ln -s busybox "$root/bin/$applet"; done
		mkdir -m 1777 "$root/tmp"
		"fill_$variable"
		tar -C "$root" -c . | docker import --change "ENV $settings" - "$image" >/dev/null
	fi
	echo "$variable=$image"
done
