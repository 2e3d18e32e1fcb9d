version: 2
project_name: lipsolve

builds:
  - id: lipsolve
    main: ./cmd/lipsolve
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: [-s -w]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]

archives:
  - name_template: "lipsolve_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    wrap_in_directory: true
    files: [LICENSE, README*, docs/*, configs/*, examples/**/*]
    format_overrides:
      - { goos: windows, formats: [zip] }

changelog:
  disable: true
