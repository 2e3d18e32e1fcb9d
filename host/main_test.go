package host_test

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/sdk"
)

// The test binary is also every plugin and simulator that the tests run.
var (
	// roles are programs, chosen by the first argument.
	roles = map[string]func(args []string){"simulate": simulate, "sleep": func([]string) { time.Sleep(5 * time.Minute) }}
	// plugins are bundled.
	plugins = map[string]sdk.Factory{"scaled": scaled, "bare": bareOnItsDomain}
)

// quickExit keeps the race detector from holding every plugin for a second at its exit.
const quickExit = "atexit_sleep_ms=0"

func TestMain(m *testing.M) {
	for name, factory := range plugins {
		bundle.Add(bundle.Plugin{Name: name, Factory: factory})
		bundle.Add(bundle.Plugin{Name: name + " leaf", Factory: factory, Leaf: true})
	}

	host.ServeIfPlugin()
	if len(os.Args) > 1 && roles[os.Args[1]] != nil {
		roles[os.Args[1]](os.Args[2:])
		return
	}
	_ = os.Setenv("GORACE", quickExit)
	os.Exit(m.Run())
}

func self() string {
	path, _ := os.Executable()
	return path
}

// simulate speaks the stream protocol for a function of two inputs with constants 3 and 2. It notes each point in
// the file args[0], and takes the time args[1] over it. While the file args[0].hold has a number in it, points from
// that one on are held.
func simulate(args []string) {
	delay, _ := time.ParseDuration(args[1])
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var x, y float64
		_, _ = fmt.Sscan(lines.Text(), &x, &y)
		appendLine(args[0], fmt.Sprint(x, y))
		for time.Sleep(delay); held(args[0]); {
			time.Sleep(5 * time.Millisecond)
		}
		fmt.Println(math.Sin(3*x) + (y-0.3)*(y-0.3))
	}
}

func held(log string) bool {
	hold := linesOf(log + ".hold")
	return len(hold) > 0 && len(linesOf(log)) >= number(hold[0])
}

func number(word string) int {
	n, _ := strconv.Atoi(word)
	return n
}

func linesOf(path string) []string {
	contents, _ := os.ReadFile(path)
	return strings.FieldsFunc(string(contents), func(r rune) bool { return r == '\n' })
}

func appendLine(path, line string) {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err == nil {
		_, _ = file.WriteString(line + "\n")
		_ = file.Close()
	}
}
