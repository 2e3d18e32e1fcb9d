package lipsolve_test

import (
	"reflect"
	"testing"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

func TestGasTable(t *testing.T) { casetest.Table{Name: "gas"}.Run(t) }

func TestBlackBoxTable(t *testing.T) {
	casetest.Python(t)
	casetest.Table{Name: "black-box"}.Run(t)
}

func TestMINLPLibTable(t *testing.T) {
	casetest.Table{Name: "minlplib"}.Run(t)
}

func TestTheSameRunTwiceGivesTheSameAnswerAndCounts(t *testing.T) {
	c := casetest.Table{Name: "gas", Only: "paper-24"}.Cases(t)[0]
	untimed := func() *model.Result {
		r := c.Run(t)
		r.Seconds = 0
		for name, use := range r.Oracles {
			use.Seconds = 0
			r.Oracles[name] = use
		}
		for i := range r.History {
			r.History[i].Seconds = 0
		}
		return r
	}
	if first, second := untimed(), untimed(); !reflect.DeepEqual(first, second) {
		t.Errorf("%+v\n%+v", first, second)
	}
}
