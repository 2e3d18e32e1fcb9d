package fmu

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unsafe"

	"github.com/lipsolve/lipsolve/sdk"
)

// An instance is one run of an FMU.
type instance struct {
	*unit
	handle uintptr
	// held keeps strings in place while the instance lives, for FMUs that do not copy them.
	held runtime.Pinner
	// arrays holds those that have been set, by reference. Until it is initialised, an FMU need only give start values.
	arrays map[uint32][]byte
}

// Values of FMI 2's enumerations.
const (
	coSimulation   = 1
	reachedTime    = 2
	terminatedFlag = 3
)

func (u *unit) instantiate() (*instance, error) {
	shared, err := sharedCallbacks()
	if err := errors.Join(err, u.renew()); err != nil {
		return nil, sdk.Fatal(err)
	}
	messages.take()
	in := &instance{unit: u, arrays: map[uint32][]byte{}}
	u.spent = u.CoSimulation.OnlyOnce
	name, resources := in.hold(u.CoSimulation.Identifier), filepath.Join(u.dir, "resources")
	if u.fmi3 {
		const logging = true // or else FMI 3 keeps its errors to itself too
		in.handle = u.instantiate3(name, in.hold(u.Token), in.hold(resources+string(filepath.Separator)),
			false, logging, false, false, 0, 0, 0, logger3(), 0)
	} else {
		location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(resources), "/")}
		in.handle = u.instantiate2(name, coSimulation, in.hold(u.GUID), in.hold(location.String()), shared, 0, 0)
	}
	if in.handle == 0 {
		in.held.Unpin()
		return nil, sdk.Fatal(errors.New("the FMU refused to make an instance" + messages.take()))
	}
	return in, nil
}

func (in *instance) hold(s string) *byte {
	text := &append([]byte(s), 0)[0]
	in.held.Pin(text)
	return text
}

func (in *instance) free() {
	in.freeInstance(in.handle)
	in.held.Unpin()
}

// check turns a status into an error with what the FMU has logged.
func (in *instance) check(function string, s status) error {
	if s == 0 || s == statusWarning {
		return nil
	}
	word := map[status]string{statusDiscard: "Discard", statusFatal: "Fatal"}[s]
	err := fmt.Errorf("%s%s returned %s%s", in.prefix, function, cmp.Or(word, "Error"), messages.take())
	if s == statusFatal {
		// The standard allows no further call for any instance. The host starts a new process.
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	return err
}

// initialize sets parameters and start values before the FMU's initialisation, and inputs during it.
func (in *instance) initialize(s schedule, assignments []assignment) error {
	if err := in.assign(assignments, false); err != nil {
		return err
	}
	if err := in.enterInitialization(s); err != nil {
		return err
	}
	if err := in.assign(assignments, true); err != nil {
		return err
	}
	return in.check("ExitInitializationMode", in.exitInitialization(in.handle))
}

func (in *instance) enterInitialization(s schedule) error {
	if in.fmi3 {
		return in.check("EnterInitializationMode", in.enter3(in.handle, s.tolerance > 0, s.tolerance, s.start, true, s.end()))
	}
	var hasTolerance int32
	if s.tolerance > 0 {
		hasTolerance = 1
	}
	if err := in.check("SetupExperiment", in.setUp2(in.handle, hasTolerance, s.tolerance, s.start, 1, s.end())); err != nil {
		return err
	}
	return in.check("EnterInitializationMode", in.enter2(in.handle))
}

func (in *instance) assign(assignments []assignment, inputs bool) error {
	for _, a := range assignments {
		if (a.Causality == "input") != inputs {
			continue
		}
		if err := in.set(a); err != nil {
			return fmt.Errorf("setting %q to %v: %w", a.name, a.value, err)
		}
	}
	return nil
}

func (in *instance) set(a assignment) (err error) {
	if text, ok := a.value.(string); ok {
		return in.access("Set", a.element, unsafe.Pointer(new(in.hold(text))))
	}
	data := make([]byte, a.kind.size)
	if a.size > 1 {
		if in.arrays[a.Reference] == nil {
			if in.arrays[a.Reference], err = in.get(a.element); err != nil {
				return err
			}
		}
		data = in.arrays[a.Reference]
	}
	a.kind.encode(data[a.index*a.kind.size:], a.value.(float64))
	return in.access("Set", a.element, unsafe.Pointer(&data[0]))
}

// get returns the bytes of the element's whole variable.
func (in *instance) get(e element) ([]byte, error) {
	data := make([]byte, e.size*e.kind.size)
	return data, in.access("Get", e, unsafe.Pointer(&data[0]))
}

func (in *instance) access(verb string, e element, values unsafe.Pointer) error {
	call, err := in.accessor(verb + e.kind.name)
	if err != nil {
		return sdk.Fatal(err)
	}
	return in.check(verb+e.kind.name, call(in.handle, &e.Reference, 1, values, uintptr(e.size)))
}

// step fails if the FMU ends the simulation early, as its outputs would then be those of another time.
func (in *instance) step(time, length float64, last bool) error {
	if in.fmi3 {
		var event, ended, early bool
		reached := time
		if err := in.check("DoStep", in.step3(in.handle, time, length, true, &event, &ended, &early, &reached)); err != nil {
			return err
		}
		if (ended || early) && (!last || reached < time+length*(1-stepRounding)) {
			return endedEarly()
		}
		return nil
	}
	s := in.step2(in.handle, time, length, 1)
	if ended := int32(0); s == statusDiscard && in.flag2(in.handle, terminatedFlag, &ended) == 0 && ended != 0 {
		if reached := time; last && in.time2(in.handle, reachedTime, &reached) == 0 && reached >= time+length*(1-stepRounding) {
			return nil
		}
		return endedEarly()
	}
	return in.check("DoStep", s)
}

func endedEarly() error {
	return errors.New("the FMU ended the simulation before stop_time" + messages.take())
}
