package lipsolve_test

import (
	"path/filepath"
	"testing"

	"github.com/lipsolve/lipsolve"
	"github.com/lipsolve/lipsolve/internal/casetest"
)

func TestLoadReadsEverySharedModel(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(casetest.Shared(t, "cases"), "[^g]*", "*.toml"))
	if len(paths) == 0 {
		t.Fatal("no models")
	}
	for _, path := range paths {
		if p, err := lipsolve.Load(path); err != nil {
			t.Error(err)
		} else if len(p.Warnings) > 0 || len(p.Variables) == 0 {
			t.Errorf("%s: %d variables, warnings %q", path, len(p.Variables), p.Warnings)
		}
	}
}

func TestLoadReadsEveryNLModel(t *testing.T) {
	for _, c := range (casetest.Table{Name: "minlplib"}).Cases(t) {
		if p, err := lipsolve.Load(casetest.Shared(t, c.Arguments[0])); err != nil {
			t.Error(err)
		} else if p.Objective == nil || len(p.Variables) == 0 {
			t.Errorf("%s has no objective or no variables", c.Name)
		}
	}
}
