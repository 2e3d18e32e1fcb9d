TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/venv/bin:$(TOOLS)/bin:$(PATH)
export PYTHONPATH := $(CURDIR)/sdk/python/src

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.14.0
INSTALL_TOOL := GOBIN="$(TOOLS)/bin" go install

.PHONY: build demo deps test lint race cross clean

build:
	go build -o bin/lipsolve ./cmd/lipsolve

demo: build
	bin/lipsolve solve $(firstword $(wildcard examples/gas/*.net))

deps:
	@sh .ci/install

# The Python SDK's tests run from Go too.
test: deps
	go test -count=1 -timeout 20m ./...

lint: deps
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go vet ./...
	$(INSTALL_TOOL) $(GOLANGCI_LINT)
	"$(TOOLS)/bin/golangci-lint" run --allow-serial-runners
	"$(TOOLS)/venv/bin/ruff" check
	cd sdk/python && mypy

race: deps
	go test -race -count=1 ./host/...

cross:
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build ./...
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 go build ./...

clean:
	rm -rf bin dist .tools
