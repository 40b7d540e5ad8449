VERSITYGW_VERSION := v1.8.0
GOLANGCI_VERSION := v2.15.0

TOOLS ?= .tools
VERSITYGW := $(TOOLS)/versitygw-$(VERSITYGW_VERSION)/versitygw
GOLANGCI := $(TOOLS)/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

# The packages that start goroutines are tested with the race detector.
CONCURRENT := ./cmd/... ./internal/... ./scheduler/... ./storage/... ./worker/... ./solver
SEQUENTIAL = $(filter-out $(shell go list $(CONCURRENT)),$(shell go list ./...))

.PHONY: build test lint chaos bench-fleet bench-report

build:
	CGO_ENABLED=0 go build -o pbfleet ./cmd/pbfleet

test chaos bench-fleet bench-report: export PBFLEET_TEST_VERSITYGW := $(abspath $(VERSITYGW))

test: $(VERSITYGW)
	go test $(SEQUENTIAL)
	go test -race $(CONCURRENT)

lint: $(GOLANGCI)
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...)); test -z "$$unformatted" || { echo "run gofmt on:" $$unformatted; exit 1; }
	go vet ./...
	$(GOLANGCI) run

# PBFLEET_TEST_SEED=N picks another order of faults.
chaos: $(VERSITYGW)
	PBFLEET_TEST_CHAOS_JOBS=1000 go test ./cmd/pbfleet -run '^TestChaos$$' -count 1 -timeout 30m -v

bench-fleet: $(VERSITYGW)
	go test ./cmd/pbfleet -run '^$$' -bench Fleet -benchtime 1x -timeout 30m

bench-report: $(VERSITYGW)
	go test ./scheduler/report -run '^$$' -bench . -benchtime 1x -timeout 30m

$(VERSITYGW):
	GOBIN="$(abspath $(@D))" go install github.com/versity/versitygw/cmd/versitygw@$(VERSITYGW_VERSION)

$(GOLANGCI):
	GOBIN="$(abspath $(@D))" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)
