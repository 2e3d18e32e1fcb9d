package fmu

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

const (
	descriptionFile = "modelDescription.xml"
	// The limits of a description. A tag or an attribute takes some hundred bytes once it is read.
	maxDescription = 128 << 20
	maxTags        = 2_000_000
	longestTag     = 4 << 20
)

// A description is what we use of modelDescription.xml, in either version.
type description struct {
	Version      string `xml:"fmiVersion,attr"`
	GUID         string `xml:"guid,attr"`
	Token        string `xml:"instantiationToken,attr"`
	CoSimulation *struct {
		Identifier   string  `xml:"modelIdentifier,attr"`
		VariableStep bool    `xml:"canHandleVariableCommunicationStepSize,attr"`
		FixedStep    float64 `xml:"fixedInternalStepSize,attr"`
		OnlyOnce     bool    `xml:"canBeInstantiatedOnlyOncePerProcess,attr"`
	}
	DefaultExperiment struct {
		StartTime *float64 `xml:"startTime,attr"`
		StopTime  *float64 `xml:"stopTime,attr"`
		StepSize  float64  `xml:"stepSize,attr"`
		Tolerance float64  `xml:"tolerance,attr"`
	}
	ModelVariables struct {
		All []*variable `xml:",any"`
	}
	fmi3   bool
	byName map[string]*variable
}

// A variable has its type as its own tag in FMI 3, and as that of a child in FMI 2.
type variable struct {
	XMLName     xml.Name
	Name        string `xml:"name,attr"`
	Reference   uint32 `xml:"valueReference,attr"`
	Causality   string `xml:"causality,attr"`
	Variability string `xml:"variability,attr"`
	Initial     string `xml:"initial,attr"`
	Start       string `xml:"start,attr"`
	Dimensions  []struct {
		Start     string `xml:"start,attr"`
		Reference uint32 `xml:"valueReference,attr"`
	} `xml:"Dimension"`
	Children []struct {
		XMLName xml.Name
		Name    string `xml:"name,attr"`
	} `xml:",any"`
}

// identifier is also a file's name, so it must not be a path.
var identifier = regexp.MustCompile(`^\w[\w. -]*$`)

func parseDescription(data []byte) (*description, error) {
	source, err := text.Decode(descriptionFile, data)
	if err != nil {
		return nil, err
	}
	if err := checkSize(source); err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(strings.NewReader(source))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	d := &description{byName: map[string]*variable{}}
	if err := decoder.Decode(d); err != nil {
		if errors.Is(err, io.EOF) {
			err = errors.New("it holds no XML element")
		}
		line, _ := decoder.InputPos()
		return nil, text.Errorf(descriptionFile, line, "%w", err)
	}
	d.fmi3 = strings.HasPrefix(d.Version, "3.")
	switch {
	case !d.fmi3 && !strings.HasPrefix(d.Version, "2."):
		return nil, fmt.Errorf("it is for FMI version %.20q; export it for FMI 2 or 3", d.Version)
	case d.CoSimulation == nil:
		return nil, errors.New("it has no solver of its own; export it for co-simulation, not model exchange")
	case !identifier.MatchString(d.CoSimulation.Identifier):
		return nil, fmt.Errorf("its modelIdentifier, %.80q, is not a plain name", d.CoSimulation.Identifier)
	}
	for _, v := range d.ModelVariables.All {
		d.byName[v.Name] = v
		for _, child := range v.Children {
			if child.XMLName.Local == "Alias" {
				d.byName[child.Name] = v
			}
		}
	}
	return d, nil
}

func checkSize(source string) error {
	tags, offset := 0, 0
	for tag := range strings.SplitSeq(source, "<") {
		if !strings.HasPrefix(tag, "/") {
			tags++
		}
		if tags > maxTags || len(tag) > longestTag {
			return text.Errorf(descriptionFile, text.LineAt(source, offset), "it passes the limit of %d elements, or of %d MiB for one",
				maxTags, longestTag>>20)
		}
		offset += len(tag) + 1
	}
	return nil
}

func (d *description) withCausality(causality string) (names []string) {
	for _, v := range d.ModelVariables.All {
		if v.Causality == causality {
			names = append(names, v.Name)
		}
	}
	return names
}

// settable follows the standard's rule for the time before a simulation.
func (v *variable) settable() bool {
	return v.Variability != "constant" && v.Causality != "structuralParameter" &&
		(v.Causality == "input" || v.Causality == "parameter" || v.Initial == "exact" || v.Initial == "approx")
}

// An element is a scalar variable, or one entry of an array of the given size.
type element struct {
	*variable
	name        string
	kind        kind
	index, size int
}

func (e element) sameAs(other element) bool {
	return e.Reference == other.Reference && e.kind.name == other.kind.name && e.index == other.index
}

// maxArray limits the entries of an array that is used.
const maxArray = 1 << 24

// find takes a variable's name. An entry of an FMI 3 array is written a[2] or a[2,1], counting from 1.
func (d *description) find(name string) (element, error) {
	v, subscripts := d.byName[name], []string(nil)
	if open := strings.LastIndexByte(name, '['); v == nil && open > 0 && strings.HasSuffix(name, "]") {
		v, subscripts = d.byName[name[:open]], strings.Split(name[open+1:len(name)-1], ",")
	}
	if v == nil {
		return element{}, fmt.Errorf("it has no variable %q%s", name, text.Suggest(name, slices.Sorted(maps.Keys(d.byName))))
	}
	if len(subscripts) != len(v.Dimensions) {
		return element{}, fmt.Errorf("%q has %d dimensions; name one entry of an array, as in a[1]", v.Name, len(v.Dimensions))
	}
	e := element{variable: v, name: name, kind: d.kindOf(v), size: 1}
	for i, subscript := range subscripts {
		length := d.length(v.Dimensions[i].Start, v.Dimensions[i].Reference)
		at, _ := strconv.Atoi(strings.TrimSpace(subscript))
		if at < 1 || at > length {
			return e, fmt.Errorf("subscript %d of %q must be from 1 to %d", i+1, name, length)
		}
		if length > maxArray/e.size {
			return e, fmt.Errorf("%q has more than %d entries", v.Name, maxArray)
		}
		e.index, e.size = e.index*length+at-1, e.size*length
	}
	return e, nil
}

// length is that of a dimension, which is given as a number or by another variable.
func (d *description) length(start string, reference uint32) int {
	for _, v := range d.ModelVariables.All {
		if start == "" && v.Reference == reference {
			start = v.Start
		}
	}
	length, _ := strconv.Atoi(strings.TrimSpace(start))
	return length
}

func (d *description) kindOf(v *variable) kind {
	name := v.XMLName.Local
	if !d.fmi3 && len(v.Children) > 0 {
		name = v.Children[0].XMLName.Local
	}
	kinds := fmi2Kinds
	if d.fmi3 {
		kinds = fmi3Kinds
	}
	if k, ok := kinds[name]; ok {
		return k
	}
	return kind{name: name}
}
