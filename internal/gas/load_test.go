package gas

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
)

func TestReadsEveryPublishedNetwork(t *testing.T) {
	scenarios, _ := filepath.Glob(filepath.Join(casetest.Shared(t, "data"), "gaslib*", "*", "*.scn"))
	if len(scenarios) == 0 {
		t.Fatal("no scenarios")
	}
	for _, scenario := range scenarios {
		settings := DefaultSettings()
		settings.Network, settings.Scenario = filepath.Join(filepath.Dir(scenario), beside(scenario, ".net")[0]), scenario
		p, err := Load(settings, nil)
		if err != nil {
			t.Error(err)
			continue
		}
		if len(p.Instances) == 0 {
			t.Errorf("%s has no pipes", scenario)
		}
		t.Log(scenario, p.Warnings)
		if strings.Contains(scenario, "2014-11-14") && !strings.Contains(strings.Join(p.Warnings, " "), "by 0.015 kg/s") {
			t.Errorf("warnings %q do not name the imbalance", p.Warnings)
		}
	}
}
