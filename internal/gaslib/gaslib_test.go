package gaslib

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/text"
)

const sampleNetwork = `<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns:f="http://gaslib.zib.de/Framework"><f:nodes>
<source id="in" x="1" y="2"><height value="3"/><pressureMin unit="barg" value="40"/><pressureMax unit="Pa" value="7e6"/>
  <gasTemperature unit="Fahrenheit" value="50"/><normDensity value="0.8"/><molarMass unit="kg_per_kmol" value="18"/>
  <pseudocriticalPressure unit="bar" value="46"/><pseudocriticalTemperature unit="Celsius" value="−80"/></source>
<SINK ID="Köln"><pressuremax unit="BAR" value=" 70 "/></SINK>
</f:nodes><f:connections>
<pipe id="p" from="in" to="Köln"><flowMin unit="m_cube_per_hour" value="-7200"/><flowMax unit="m_cube_per_s" value="5"/>
  <length unit="km" value="2"/><diameter unit="cm" value="50"/><roughness unit="mm" value="0.1"/></pipe>
<valve id="v" from="in" to="Köln"><flowMin unit="m_cube_per_s" value="0"/><flowMax unit="m_cube_per_s" value="1"/>
  <pressureDifferentialMax unit="barg" value="10"/></valve>
</f:connections></network>`

const sampleScenario = `<boundaryValue><scenario id="s">
<node id="in" type="entry"><flow bound="both" unit="1000m_cube_per_hour" value="36"/></node>
<node id="Köln" type="exit"><pressure bound="lower" unit="barg" value="50"/></node>
</scenario></boundaryValue>`

func parseBoth(network, scenario string) (*Network, []Nomination, error) {
	n, err := ParseNetwork("a.net", network)
	if err != nil {
		return nil, nil, err
	}
	nominations, err := ParseScenario("a.scn", scenario, n)
	return n, nominations, err
}

func TestConvertsUnits(t *testing.T) {
	n, nominations, err := parseBoth(sampleNetwork, sampleScenario)
	if err != nil {
		t.Fatal(err)
	}
	source, pipe := n.Nodes[0], n.Arcs[0]
	for i, c := range [][2]float64{
		{source.Pressure.Lo, 41.01325}, {source.Pressure.Hi, 70}, {source.Gas.Temperature, 283.15},
		{source.Gas.CriticalTemperature, 193.15}, {source.Y, 2}, {n.Nodes[1].Pressure.Hi, 70}, {pipe.Flow.Lo, -2},
		{pipe.Flow.Hi, 5}, {pipe.Length, 2000}, {pipe.Diameter, 0.5}, {pipe.Roughness, 1e-4}, {n.Arcs[1].Differential.Hi, 10},
		{nominations[0].Flow.Lo, 10}, {nominations[0].Flow.Hi, 10}, {nominations[1].Pressure.Lo, 51.01325},
	} {
		if !(math.Abs(c[0]-c[1]) < 1e-12*math.Abs(c[1])) {
			t.Errorf("quantity %d is %v, not %v", i, c[0], c[1])
		}
	}
	if !nominations[0].Entry || nominations[1].Entry || nominations[1].Node != 1 || n.Nodes[1].Kind != Sink {
		t.Errorf("got %+v and %+v", nominations, n.Nodes[1])
	}
}

func TestMistakesNameFileLineAndCause(t *testing.T) {
	for _, c := range []struct{ old, new, where, cause string }{
		{`"km"`, `"miles"`, "a.net:9", `unknown unit "miles"`},
		{`<length unit="km"`, `<length`, "a.net:9", "needs the attribute unit"},
		{`<length`, `<lenght`, "a.net:9", `did you mean "length"`},
		{`valve`, `tap`, "a.net:10", `unknown element "tap"`},
		{`value="0.1"`, `value="0,1"`, "a.net:9", "comma"},
		{`value="0.1"`, `value="NaN"`, "a.net:9", "NaN"},
		{`value="0.1"`, `value="inf"`, "a.net:9", "at most"},
		{`value="0.1"`, `value=“0.1”`, "a.net:9", "typographic quote"},
		{`value="0.1"`, `value="0.1" value="1"`, "a.net:9", "value twice"},
		{`value="0.1"`, `value="0"`, "a.net:9", "must be positive"},
		{`value="0.1"`, `value="600"`, "a.net:8", "below its diameter"},
		{`<diameter unit="cm" value="50"/>`, ``, "a.net:8", "needs <diameter>"},
		{`<diameter`, `<length`, "a.net:9", "twice, first on line 9"},
		{`value="-7200"`, `value="72000"`, "a.net:8", "above its flowMax"},
		{`<pressureDifferentialMax unit="barg" value="10"/></valve>`,
			`</valve><controlValve id="c" from="in" to="Köln"><flowMin unit="m_cube_per_s" value="0"/><flowMax unit="m_cube_per_s" value="1"/>
			<pressureDifferentialMin unit="bar" value="-1"/></controlValve>`, "a.net:11", "must not be negative"},
		{`id="v"`, `id="p"`, "a.net:10", "twice, first on line 8"},
		{`"p" from="in"`, `"p" from="inn"`, "a.net:8", `no node "inn"; did you mean "in"`},
		{`"p" from="in"`, `"p" from="Köln"`, "a.net:8", "to itself"},
		{`</network>`, ``, "a.net:12", "bad XML"},
		{`</network>`, `</network><network/>`, "a.net:12", "after the end"},
		{`<f:nodes>`, strings.Repeat("<a>", 40), "a.net:2", "nested 32 deep"},
		{`boundaryValue`, `network`, "a.scn:1", "starts with <boundaryValue>"},
		{`</scenario>`, `</scenario><scenario/>`, "a.scn:1", "one <scenario>, not 2"},
		{`<node id="Köln"`, `<node id="Bonn"`, "a.scn:3", `no node "Bonn"`},
		{`<node id="Köln"`, `<node id="in"`, "a.scn:3", "twice"},
		{`"exit"`, `"outlet"`, "a.scn:3", `unknown type "outlet"`},
		{`"lower"`, `"least"`, "a.scn:3", `unknown bound "least"`},
		{`"36"/>`, `"36"/><flow bound="upper" unit="m_cube_per_s" value="1"/>`, "a.scn:2", "contradict"},
	} {
		_, _, err := parseBoth(strings.ReplaceAll(sampleNetwork, c.old, c.new), strings.ReplaceAll(sampleScenario, c.old, c.new))
		if err == nil || !strings.HasPrefix(err.Error(), c.where+":") || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("with %s: got %v, want %s and %s", c.new, err, c.where, c.cause)
		}
	}
}

func TestEqualBoundsInOtherUnitsDoNotContradict(t *testing.T) {
	for thousands := range 200 {
		for _, bounds := range [][2]string{{"lower", "upper"}, {"upper", "lower"}} {
			flows := fmt.Sprintf(`bound=%q unit="1000m_cube_per_hour" value="%d"/><flow bound=%q unit="m_cube_per_hour" value="%[2]d000"`,
				bounds[0], thousands, bounds[1])
			if _, _, err := parseBoth(sampleNetwork, strings.Replace(sampleScenario, `bound="both" unit="1000m_cube_per_hour" value="36"`, flows, 1)); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestPrefixesHideNoAttribute(t *testing.T) {
	n, nominations, err := parseBoth(
		strings.Replace(sampleNetwork, `<source id`, `<source xmlns:x="urn:a" xmlns:id="urn:b" id`, 1),
		strings.Replace(sampleScenario, `<node id="in"`, `<node xsi:type="nodeType" id="in"`, 1))
	if err != nil || n.Nodes[0].ID != "in" || n.Nodes[0].X != 1 || !nominations[0].Entry {
		t.Errorf("got %+v, %+v, %v", n, nominations, err)
	}
}

func TestDeclaredEncodings(t *testing.T) {
	for _, c := range []struct{ encoding, bytes, want string }{
		{"ISO-8859-1", "K\xf6ln", "Köln"},
		{"ISO-8859-1", "Köln", "Köln"},
		{"UTF-8", "K\xf6ln", "Köln"},
		{"iso-8859-2", "\xa3\xf3d\xbc", "Łódź"},
		{"windows-1251", "\xd3\xf4\xe0", "Уфа"},
		{"Shift_JIS", "\x93\x8c\x8b\x9e", "save the file as UTF-8"},
	} {
		path := filepath.Join(t.TempDir(), "a.net")
		if err := os.WriteFile(path, fmt.Appendf(nil, `<?xml version="1.0" encoding=%q?><a id="%s"/>`, c.encoding, c.bytes), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadText(path); !strings.Contains(fmt.Sprint(got, err), c.want) {
			t.Errorf("%s: got %q, %v", c.encoding, got, err)
		}
	}
}

func TestCountsAreRefusedBeforeDecoding(t *testing.T) {
	for _, source := range []string{
		"<network>" + strings.Repeat("<a/>", maxElements), "<network" + strings.Repeat(` a=""`, maxAttributes+1) + "/>",
	} {
		var err error
		if count := testing.AllocsPerRun(1, func() { _, err = ParseNetwork("a.net", source) }); count > 100 {
			t.Errorf("%g allocations", count)
		}
		if err == nil || !strings.Contains(err.Error(), "the limits are") {
			t.Errorf("got %v", err)
		}
	}
}

func wantFileError(t *testing.T, err error) {
	if !errors.As(err, new(*text.Error)) {
		t.Errorf("the error names no file: %v", err)
	}
}

func FuzzNetwork(f *testing.F) {
	f.Add(sampleNetwork)
	f.Add(`<network><nodes><sink id="a"><pressureMax unit="Pa" value="1"/></sink></nodes></network>`)
	f.Fuzz(func(t *testing.T, source string) {
		n, err := ParseNetwork("a.net", source)
		if err != nil {
			wantFileError(t, err)
			return
		}
		for _, v := range n.Nodes {
			if v.Pressure.IsEmpty() || !v.Pressure.Bounded() || v.Flow.IsEmpty() {
				t.Errorf("accepted %+v", v)
			}
		}
		for _, a := range n.Arcs {
			if max(a.From, a.To) >= len(n.Nodes) || a.From == a.To || a.Flow.IsEmpty() || !a.Flow.Bounded() {
				t.Errorf("accepted %+v", a)
			}
		}
	})
}

func FuzzScenario(f *testing.F) {
	n, err := ParseNetwork("a.net", sampleNetwork)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sampleScenario)
	f.Fuzz(func(t *testing.T, source string) {
		nominations, err := ParseScenario("a.scn", source, n)
		if err != nil {
			wantFileError(t, err)
		}
		for _, given := range nominations {
			if given.Node >= len(n.Nodes) || given.Flow.IsEmpty() || given.Pressure.IsEmpty() {
				t.Errorf("accepted %+v", given)
			}
		}
	})
}
