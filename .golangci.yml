version: "2"

linters:
  default: standard
  enable: [depguard, errorlint, nolintlint, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    # Imports run one way: command, front door, then readers, methods, host and plugins side by side, then the model.
    depguard:
      rules:
        below-the-front-door:
          files: ["**/algorithms/**", "**/host/**", "**/internal/**", "**/model/**", "**/plugins/**", "!$test"]
          deny:
            - { pkg: "github.com/lipsolve/lipsolve$", desc: the front door imports this package }
        sdk:
          files: ["**/sdk/**", "!$test"]
          list-mode: lax
          allow: [github.com/lipsolve/lipsolve/sdk]
          deny:
            - { pkg: github.com/lipsolve/lipsolve, desc: the SDK imports nothing else of the project }
        model:
          files: ["**/model/*.go", "**/internal/expr/**", "**/internal/interval/**", "**/internal/text/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/lipsolve/lipsolve/internal/decimal
            - github.com/lipsolve/lipsolve/internal/expr
            - github.com/lipsolve/lipsolve/internal/interval
            - github.com/lipsolve/lipsolve/internal/text
          deny:
            - { pkg: github.com/lipsolve/lipsolve, desc: everything else imports the model }
        methods:
          files: ["**/algorithms/**", "**/internal/bnb/**", "**/internal/check/**", "**/internal/lp/**", "**/internal/partition/**", "!$test"]
          deny:
            - { pkg: github.com/lipsolve/lipsolve/host, desc: a method knows no process }
            - { pkg: github.com/lipsolve/lipsolve/plugins, desc: a method knows no plugin }
            - { pkg: github.com/lipsolve/lipsolve/internal/gas, desc: a method knows no gas }
            - { pkg: github.com/lipsolve/lipsolve/internal/tomlmodel, desc: a method knows no file format }
            - { pkg: github.com/lipsolve/lipsolve/internal/nl, desc: a method knows no file format }
        host:
          files: ["**/host/**", "**/internal/sandbox/**", "!$test"]
          deny:
            - { pkg: github.com/lipsolve/lipsolve/algorithms, desc: the host knows no method }
            - { pkg: github.com/lipsolve/lipsolve/internal/bnb, desc: the host knows no method }
            - { pkg: github.com/lipsolve/lipsolve/plugins, desc: the host speaks one protocol to all plugins }
        readers:
          files: ["**/internal/tomlmodel/**", "**/internal/nl/**", "**/internal/gas*/**", "!$test"]
          deny:
            - { pkg: github.com/lipsolve/lipsolve/algorithms, desc: a reader knows no method }
            - { pkg: github.com/lipsolve/lipsolve/host, desc: a reader knows no process }
        plugins:
          files: ["**/plugins/**", "!$test"]
          deny:
            - { pkg: github.com/lipsolve/lipsolve/host, desc: a plugin knows the host only by the protocol }

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
