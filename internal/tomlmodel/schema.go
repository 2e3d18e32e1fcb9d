package tomlmodel

import _ "embed" // for Schema

// Schema is the JSON Schema of model and configuration files.
//
//go:embed model.schema.json
var Schema []byte
