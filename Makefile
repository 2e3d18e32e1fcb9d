TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/venv/bin:$(TOOLS)/highs/bin:$(TOOLS)/golangci-lint/bin:$(TOOLS)/goreleaser/bin:$(PATH)
export PYTHONPATH := $(CURDIR)/sdk/python/src
# With the flags of a release everywhere, all targets share their compiled packages.
export CGO_ENABLED := 0
export GOFLAGS := $(GOFLAGS) -trimpath

# $(call tool,NAME,VERSION,PACKAGE) takes conda-forge's build, or else builds from source, which takes minutes.
tool = sh .ci/from-conda $(1) $(2) || GOBIN="$(TOOLS)/$(1)/bin" go install $(3)

.PHONY: build demo deps test linter releaser lint race cross bench try-install try-archive clean

build:
	go build -o bin/lipsolve ./cmd/lipsolve

demo: build
	bin/lipsolve solve examples/gas/ring.net

deps:
	@sh .ci/install

# The Python SDK's tests run from Go too.
test: deps
	go test -count=1 -timeout 20m ./...

linter:
	@$(call tool,golangci-lint,2.12.2,github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.12.2)

releaser:
	@$(call tool,goreleaser,2.11.2,github.com/goreleaser/goreleaser/v2@v2.17.0)

lint: deps linter
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go vet ./...
	"$(TOOLS)/golangci-lint/bin/golangci-lint" run --allow-serial-runners
	"$(TOOLS)/venv/bin/ruff" check
	cd sdk/python && mypy
	for folder in $$(git ls-files 'bench/*.py' 'examples/*.py' 'internal/scaffold/*.py' | xargs dirname | sort -u); do \
		MYPYPATH=sdk/python/src mypy --strict --follow-imports=silent --ignore-missing-imports $$folder || exit 1; \
	done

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
