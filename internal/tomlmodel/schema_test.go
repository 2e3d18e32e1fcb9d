package tomlmodel

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/lipsolve/lipsolve/internal/casetest"
)

func compileSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema))
	compiler := jsonschema.NewCompiler()
	if err == nil {
		err = compiler.AddResource("model.schema.json", document)
	}
	if err != nil {
		t.Fatal(err)
	}
	return compiler.MustCompile("model.schema.json")
}

// asJSON replaces the infinities, which JSON lacks.
func asJSON(value any) any {
	switch v := value.(type) {
	case float64:
		return min(max(v, -math.MaxFloat64), math.MaxFloat64)
	case []any:
		for i := range v {
			v[i] = asJSON(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = asJSON(v[key])
		}
	}
	return value
}

func validateFolder(t *testing.T, dir string) {
	t.Helper()
	schema, found := compileSchema(t), 0
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".toml" || filepath.Base(path) == "pyproject.toml" {
			return err
		}
		d := Open(path)
		if found++; d.err == nil {
			d.err = schema.Validate(asJSON(d.root.plain()))
		}
		if d.err != nil {
			t.Errorf("%s: %v", path, d.err)
		}
		return nil
	})
	if err != nil || found == 0 {
		t.Errorf("%s: %d files, %v", dir, found, err)
	}
}

func TestSchemaAcceptsEveryExample(t *testing.T) {
	for _, dir := range []string{"examples", "configs", "internal/scaffold"} {
		validateFolder(t, filepath.Join(casetest.Root(), dir))
	}
}

func TestSchemaAcceptsEverySharedCase(t *testing.T) { validateFolder(t, casetest.Shared(t, "cases")) }

func TestSchemaRefusesMistakes(t *testing.T) {
	schema := compileSchema(t)
	for _, source := range []string{"minimise = 'x'", "variables.x = [1]", "oracles.f.lipschitz = -1", "solver.lp = 'cplex'"} {
		root, err := parse(Beside("m").root.from, source)
		if err != nil || schema.Validate(root.plain()) == nil {
			t.Errorf("%s: accepted (%v)", source, err)
		}
	}
}

// The reader lists a table's keys when it meets one that is like none of them.
func TestSchemaAndReaderKnowTheSameKeys(t *testing.T) {
	type table struct{ Properties map[string]any }
	var schema struct {
		table
		Definitions map[string]table
	}
	if err := json.Unmarshal(Schema, &schema); err != nil {
		t.Fatal(err)
	}
	const valid = "variables.x = [0, 1]\n"
	for head, described := range map[string]table{
		valid: schema.table, valid + "[solver]\n": schema.Definitions["solver"],
		valid + "[oracles.f]\n": schema.Definitions["oracle"], "[gas]\n": schema.Definitions["gas"],
	} {
		_, err := Parse(head + "zzzzzzzzzz = 1")
		if err == nil {
			t.Fatal("accepted")
		}
		_, listed, _ := strings.Cut(err.Error(), "known here: ")
		equal(t, slices.Sorted(strings.SplitSeq(listed, ", ")), slices.Sorted(maps.Keys(described.Properties)))
	}
}
