package fmu

import (
	"errors"
	"unsafe"

	"github.com/lipsolve/lipsolve/internal/native"
)

// A status is the result of a call; the values are the same in both versions.
type status int32

const (
	statusWarning status = 1
	statusDiscard status = 2
	statusFatal   status = 4
)

// functions are an FMU's entry points. Those that end in 2 or 3 belong to that version only.
type functions struct {
	library native.Library
	prefix  string

	instantiate2 func(name *byte, kind int32, guid, resources *byte, callbacks *callbacks, visible, logging int32) uintptr
	setUp2       func(c uintptr, hasTolerance int32, tolerance, start float64, hasStop int32, stop float64) status
	enter2       func(c uintptr) status
	step2        func(c uintptr, time, step float64, noRollback int32) status
	flag2        func(c uintptr, kind int32, value *int32) status
	time2        func(c uintptr, kind int32, value *float64) status

	instantiate3 func(name, token, resources *byte, visible, logging, eventMode, earlyReturn bool,
		intermediates, count, environment, log, update uintptr) uintptr
	enter3 func(c uintptr, hasTolerance bool, tolerance, start float64, hasStop bool, stop float64) status
	step3  func(c uintptr, time, step float64, noRollback bool, event, terminate, early *bool, reached *float64) status

	exitInitialization, terminate func(c uintptr) status
	freeInstance                  func(c uintptr)
	accessors                     map[string]accessor
}

// An accessor gets or sets values. FMI 2 has no last argument, and in C an extra one is harmless.
type accessor func(c uintptr, references *uint32, count uintptr, values unsafe.Pointer, valueCount uintptr) status

func bind(library native.Library, fmi3 bool) (*functions, error) {
	f := &functions{library: library, prefix: "fmi2", accessors: map[string]accessor{}}
	var err error
	if fmi3 {
		f.prefix = "fmi3"
		err = errors.Join(f.bind(&f.instantiate3, "InstantiateCoSimulation"), f.bind(&f.enter3, "EnterInitializationMode"),
			f.bind(&f.step3, "DoStep"))
	} else {
		err = errors.Join(f.bind(&f.instantiate2, "Instantiate"), f.bind(&f.setUp2, "SetupExperiment"),
			f.bind(&f.enter2, "EnterInitializationMode"), f.bind(&f.step2, "DoStep"), f.bind(&f.flag2, "GetBooleanStatus"),
			f.bind(&f.time2, "GetRealStatus"))
	}
	err = errors.Join(err, f.bind(&f.exitInitialization, "ExitInitializationMode"), f.bind(&f.terminate, "Terminate"),
		f.bind(&f.freeInstance, "FreeInstance"))
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *functions) bind(target any, name string) error { return f.library.Bind(target, f.prefix+name) }

func (f *functions) accessor(name string) (accessor, error) {
	call := f.accessors[name]
	if call == nil {
		if err := f.bind(&call, name); err != nil {
			return nil, err
		}
		f.accessors[name] = call
	}
	return call, nil
}
