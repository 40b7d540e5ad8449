# From the repository's root: docker build -f deploy/Dockerfile -t pbfleet .
ARG GO_IMAGE=golang:1.26-alpine

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -o /image/usr/local/bin/pbfleet \
		-ldflags "-s -w -X github.com/pbfleet/pbfleet/internal/host.version=${VERSION}" ./cmd/pbfleet \
	&& mkdir -m 1777 /image/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/ /
USER 65532:65532
WORKDIR /tmp
ENTRYPOINT ["/usr/local/bin/pbfleet"]
CMD ["help"]
