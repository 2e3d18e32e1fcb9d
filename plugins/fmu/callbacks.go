package fmu

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/lipsolve/lipsolve/internal/native"
	"github.com/lipsolve/lipsolve/internal/text"
)

// callbacks is FMI 2's fmi2CallbackFunctions. An FMU may keep its address.
type callbacks struct {
	logger, allocate, free uintptr
	_, _                   uintptr // stepFinished and componentEnvironment
}

func openLibc() (native.Library, error) {
	names := map[string]string{"darwin": "/usr/lib/libSystem.B.dylib", "windows": "msvcrt.dll"}
	return native.Open(cmp.Or(names[runtime.GOOS], "libc.so.6"))
}

// crashQuietly lets a crash in an FMU end the process as it would a C program's. Go's own report would push the FMU's
// last words out of what the host shows.
func crashQuietly() error {
	if runtime.GOOS == "windows" {
		return nil
	}
	libc, err := openLibc()
	if err != nil {
		return err
	}
	var setHandler func(signal int32, handler uintptr) uintptr
	if err := libc.Bind(&setHandler, "signal"); err != nil {
		return err
	}
	const defaultHandler = 0
	for _, signal := range []syscall.Signal{syscall.SIGABRT, syscall.SIGSEGV, syscall.SIGFPE, syscall.SIGBUS, syscall.SIGILL} {
		setHandler(int32(signal), defaultHandler)
	}
	return nil
}

var sharedCallbacks = sync.OnceValues(func() (*callbacks, error) {
	libc, err := openLibc()
	if err != nil {
		return nil, err
	}
	allocate, errAllocate := libc.Symbol("calloc")
	free, errFree := libc.Symbol("free")
	return &callbacks{logger: logger2(), allocate: allocate, free: free}, errors.Join(errAllocate, errFree)
})

// logger2 receives a format of printf and its arguments. On Linux they arrive as those of any other function do:
// integers and pointers in one sequence, reals in another. Elsewhere the format is shown as it is.
func logger2() uintptr {
	if runtime.GOOS != "linux" {
		return purego.NewCallback(func(_, _, _, _, format uintptr) uintptr { return messages.add(cString(format)) })
	}
	return purego.NewCallback(func(_, _, _, _, format, a, b, c, d, e, f uintptr, w, x, y, z float64) uintptr {
		return messages.add(expand(cString(format), []uintptr{a, b, c, d, e, f}, []float64{w, x, y, z}))
	})
}

var logger3 = sync.OnceValue(func() uintptr {
	return purego.NewCallback(func(_, severity, _, message uintptr) uintptr {
		if status(severity) < statusWarning {
			return 0
		}
		return messages.add(cString(message))
	})
})

// conversion matches one that expand knows, or else a lone percent sign.
var conversion = regexp.MustCompile(`%(?:[-+0#]?\d{0,2}(?:\.\d{1,2})?(?:l|ll|z)?[sdiueEfgG%])?`)

// expand stops at the first conversion that it does not know, since it could not place the arguments after it.
func expand(format string, words []uintptr, reals []float64) string {
	lost := false
	return conversion.ReplaceAllStringFunc(format, func(c string) (s string) {
		letter := c[len(c)-1]
		isReal := strings.IndexByte("eEfgG", letter) >= 0
		switch lost = lost || c == "%" || isReal && len(reals) == 0 || !isReal && len(words) == 0; {
		case lost:
			return c
		case letter == '%':
			return "%"
		case isReal:
			s, reals = fmt.Sprint(reals[0]), reals[1:]
		case letter == 's':
			s, words = cString(words[0]), words[1:]
		default:
			s, words = fmt.Sprint(int32(words[0])), words[1:]
		}
		return s
	})
}

const (
	maxMessages      = 8
	maxMessageLength = 2000
)

func cString(address uintptr) string {
	var b []byte
	for p := *(*unsafe.Pointer)(unsafe.Pointer(&address)); p != nil && *(*byte)(p) != 0 && len(b) < maxMessageLength; p = unsafe.Add(p, 1) {
		b = append(b, *(*byte)(p))
	}
	return string(b)
}

// messages holds the last ones of the running instance. An FMU may log from its own threads.
var messages messageLog

type messageLog struct {
	mu    sync.Mutex
	lines []string
}

// add returns a word because Windows demands one of every callback.
func (l *messageLog) add(message string) uintptr {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines[max(0, len(l.lines)-maxMessages+1):], "\n  "+text.SafeLines(strings.TrimSpace(message)))
	return 0
}

func (l *messageLog) take() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	all := strings.Join(l.lines, "")
	l.lines = nil
	return all
}
