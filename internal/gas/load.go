// Package gas turns a GasLib network and its nomination into a problem: the least compression that moves the gas.
// It knows the pipes only as oracle instances. Pressures are in bar and flows in kg/s.
package gas

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/lipsolve/lipsolve/internal/gaslib"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// The values of Settings.Law and Settings.Stations.
const (
	Euler    = "euler"
	Weymouth = "weymouth"
	Switched = "switched"
	Simple   = "simple"
)

// Settings are the [gas] table.
type Settings struct {
	// Network is the path of the .net file. Scenario is that of the .scn file; if empty, the only one beside it.
	Network, Scenario string
	Law, Stations     string
	// Boost is the range that an active compressor may add.
	Boost [2]float64
	// Scale multiplies every nominated flow.
	Scale float64
	// Density is the norm density and Sound the speed of sound for Weymouth's law. Zero takes them from the gas data.
	Density, Sound float64
}

// DefaultSettings returns the settings that apply where none is given.
func DefaultSettings() Settings {
	return Settings{Law: Euler, Stations: Switched, Boost: [2]float64{0, math.Inf(1)}, Scale: 1}
}

func (s Settings) validate() error {
	sane := func(x float64) bool { return x >= 0 && x <= 1e9 }
	switch {
	case s.Network == "":
		return errors.New("gas.network must name a .net file")
	case s.Law != Euler && s.Law != Weymouth:
		return fmt.Errorf("gas.law must be %q or %q, not %s", Euler, Weymouth, text.Quote(s.Law))
	case s.Stations != Switched && s.Stations != Simple:
		return fmt.Errorf("gas.stations must be %q or %q, not %s", Switched, Simple, text.Quote(s.Stations))
	case !sane(s.Boost[0]) || !(s.Boost[0] <= s.Boost[1]):
		return fmt.Errorf("gas.boost must be [least, most] with 0 <= least <= most, not [%g, %g]", s.Boost[0], s.Boost[1])
	case !sane(s.Scale):
		return fmt.Errorf("gas.scale must be from 0 to 1e9, not %g", s.Scale)
	case !sane(s.Density) || !sane(s.Sound):
		return errors.New("gas.density and gas.sound must be positive, and at most 1e9")
	}
	return nil
}

// Load reads a network and its scenario. pipe is the model's [oracles.pipe]; if it is nil or names no source, the
// bundled gas-pipe plugin serves the pipes.
func Load(settings Settings, pipe *model.Oracle) (*model.Problem, error) {
	n, err := read(settings)
	if err != nil {
		return nil, err
	}
	return n.state(newPipeLaw(n, pipe)).Problem, nil
}

func read(settings Settings) (*network, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	source, err := gaslib.ReadText(settings.Network)
	if err != nil {
		return nil, err
	}
	file, err := gaslib.ParseNetwork(settings.Network, source)
	if err != nil {
		return nil, err
	}
	if settings.Scenario == "" {
		if settings.Scenario, err = onlyScenario(settings.Network); err != nil {
			return nil, err
		}
	}
	if source, err = gaslib.ReadText(settings.Scenario); err != nil {
		return nil, err
	}
	nominations, err := gaslib.ParseScenario(settings.Scenario, source, file)
	if err != nil {
		return nil, err
	}
	return newNetwork(settings, file, nominations)
}

func onlyScenario(network string) (string, error) {
	switch found := beside(network, ".scn"); len(found) {
	case 0:
		return "", text.Errorf(network, 0, "no .scn file lies beside it; name the scenario as the second file, or in gas.scenario")
	case 1:
		return filepath.Join(filepath.Dir(network), found[0]), nil
	default:
		return "", text.Errorf(network, 0, "%d .scn files lie beside it, such as %s and %s; name one as the second file, or in gas.scenario",
			len(found), found[0], found[1])
	}
}

// beside returns the names of the visible files with an extension, in any letter case, in the folder of path.
func beside(path, extension string) []string {
	entries, _ := os.ReadDir(filepath.Dir(path)) // a folder that cannot be listed offers none
	var found []string
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), extension) {
			found = append(found, name)
		}
	}
	return found
}
