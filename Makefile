TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/venv/bin:$(TOOLS)/bin:$(PATH)
export PYTHONPATH := $(CURDIR)/sdk/python/src
# With the flags of a release everywhere, all targets share their compiled packages.
export CGO_ENABLED := 0
export GOFLAGS := $(GOFLAGS) -trimpath

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.14.0
GORELEASER := github.com/goreleaser/goreleaser/v2@v2.17.0

.PHONY: build demo deps test tools linter releaser lint race cross bench try-install try-archive clean

build:
	go build -o bin/lipsolve ./cmd/lipsolve

demo: build
	bin/lipsolve solve examples/gas/ring.net

deps:
	@sh .ci/install

# The Python SDK's tests run from Go too.
test: deps
	go test -count=1 -timeout 20m ./...

tools: linter releaser

linter:
	GOBIN="$(TOOLS)/bin" go install $(GOLANGCI_LINT)

releaser:
	GOBIN="$(TOOLS)/bin" go install $(GORELEASER)

lint: deps linter
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go vet ./...
	"$(TOOLS)/bin/golangci-lint" run --allow-serial-runners
	"$(TOOLS)/venv/bin/ruff" check
	cd sdk/python && mypy

race: deps
	CGO_ENABLED=1 go test -race -count=1 ./host/...

cross:
	GOOS=darwin GOARCH=arm64 go build ./...
	GOOS=windows GOARCH=amd64 go build ./...

bench: deps
	go run ./bench

try-install:
	sh .ci/try-install go

try-archive: releaser
	sh .ci/try-install archive

clean:
	rm -rf bin dist .tools
