//go:build unix

package command

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk"
)

// stream wraps a script that runs setUp, and then each for every line x. It logs its starts.
func (b *bench) stream(setUp, each string) *sdk.Oracle {
	return b.script(`echo >> "$home/starts"; `+setUp+"\nwhile read x; do "+each+"\ndone", params{"protocol": "stream"})
}

func (b *bench) expectStarts(want int) {
	b.Helper()
	if got := len(b.read("starts")); got != want {
		b.Errorf("the program started %d times, want %d", got, want)
	}
}

func needLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux shows another process's children and state")
	}
}

func TestStreamOutlivesBannersAndFailedPoints(t *testing.T) {
	b := newBench(t, 1)
	oracle := b.stream("echo SIM 2.1", `printf 'solving\r\n'; case $x in 1) echo nan;; 2) echo FAIL;; *) printf '%s\r\n\ndone\n' $x;; esac`)
	b.expectError(oracle, 1, "failed", "nan")
	b.expectError(oracle, 2, "failed", "FAIL")
	for i := 15; i < 300; i++ {
		b.expect(oracle, at(float64(i)/7), float64(i)/7)
	}
	b.expectStarts(1)
}

func TestStreamIsRestarted(t *testing.T) {
	b := newBench(t, 1)
	oracle := b.stream("", `case $x in
		1) echo out of memory >&2; exit 3;;
		2) printf 0.12; kill -9 $$;;
		3) printf 3; exit;;
		4) echo 4; exit;;
		5) echo '********';;
		6) echo failed to converge; echo 0;;
		7) exit;;
		*) echo $x;; esac`)
	for _, bad := range []struct {
		x          float64
		kind, says string
	}{{1, "crashed", "out of memory"}, {2, "crashed", "killed"}, {5, "failed", "stars"}, {6, "failed", "converge"}, {7, "failed", "no answer"}} {
		b.expectError(oracle, bad.x, bad.kind, bad.says)
		b.expect(oracle, at(10+bad.x), 10+bad.x)
	}
	for _, x := range at(3, 4, 4, 20) {
		b.expect(oracle, at(x), x)
	}
}

func TestStreamNeverShiftsItsAnswers(t *testing.T) {
	t.Run("numbers in the banner", func(t *testing.T) {
		needLinux(t)
		b := newBench(t, 1)
		oracle := b.stream("sleep 600 & sleep 0.1; echo 1987; echo '*****'", "echo $x")
		b.expect(oracle, at(1), 1)
		b.expect(oracle, at(2), 2)
		b.expectStarts(1)
	})
	t.Run("stars before the first answer", func(t *testing.T) {
		b := newBench(t, 1)
		oracle := b.stream("frame='*****'", `echo "$frame"; frame=; echo $x`)
		for _, x := range at(1, 2, 3, 4) {
			b.expect(oracle, at(x), x)
		}
		b.expectStarts(2)
	})
	t.Run("two answers", func(t *testing.T) {
		b := newBench(t, 1)
		oracle := b.stream("", `printf '%s\n0\n' $x`)
		b.expectError(oracle, 1, "fatal", "more than one answer")
	})
	t.Run("a stray number, long before the answer", func(t *testing.T) {
		needLinux(t)
		b := newBench(t, 1)
		oracle := b.stream("", `if test $x = 2; then echo 404; sleep 0.2; fi; echo $x`)
		b.expect(oracle, at(1), 1)
		b.expectError(oracle, 2, "fatal", "more than one answer")
	})
	t.Run("two values", func(t *testing.T) {
		b := newBench(t, 1)
		b.expectError(b.stream("", "echo $x 1"), 5, "fatal", "expected 1 value", "x1 = 5", "printed: 5 1")
	})
}

func TestStreamThatWillNeverAnswer(t *testing.T) {
	needLinux(t)
	b := newBench(t, 1)
	b.expectError(b.script("sed s/x/y/", params{"protocol": "stream"}), 1, "fatal", "flush")
	b = newBench(t, 1)
	b.expectError(b.stream("", "echo result = $x"), 1, "fatal", "result = 1")
}

func TestStreamMayWaitForAnotherProcess(t *testing.T) {
	b := newBench(t, 1)
	fifo := filepath.Join(b.Dir, "fifo")
	b.must(syscall.Mkfifo(fifo, 0o600))
	server, err := os.OpenFile(fifo, os.O_RDWR, 0)
	b.must(err)
	defer server.Close()
	time.AfterFunc(4*stallCheck, func() { _, _ = server.WriteString("5\n") })
	b.expect(b.stream("", `read y < "$home/fifo"; echo $y`), at(1), 5)
}

func TestInstancesShareOneProgram(t *testing.T) {
	b := newBench(t, 1, "x", "length")
	b.write("sim.sh", `echo >> "${0%/*}/starts"; exec cat`)
	for i := range 1000 {
		oracle, err := b.try(params{"command": []string{"sh", "sim.sh"}, "protocol": "stream", "extra_inputs": "length", "length": i})
		b.must(err)
		b.expect(oracle, at(0.5), 0.5, float64(i))
	}
	b.expectStarts(1)
}

// family starts a child, a child in a session of its own, and an orphan in one, and lists them in the file pids.
const family = `sleep 600 >&- 2>&- & a=$!; setsid sleep 600 & b=$!; c=$(setsid sleep 600 >&- & echo $!)
	echo $$ $a $b $c > "$home/pids"`

func (b *bench) living() (pids []int) {
	b.Helper()
	fields := strings.Fields(b.read("pids"))
	if len(fields) != 4 {
		b.Fatalf("pids: %q", fields)
	}
	for _, field := range fields {
		if pid, _ := strconv.Atoi(field); syscall.Kill(pid, 0) == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

func (b *bench) expectAllDead() {
	b.Helper()
	for _, pid := range b.living() {
		b.Errorf("process %d of %s lives on", pid, b.read("pids"))
		b.must(syscall.Kill(pid, syscall.SIGKILL))
	}
}

func TestNoDescendantIsLeft(t *testing.T) {
	needLinux(t)
	for _, protocol := range []string{"nomad", "stream"} {
		t.Run(protocol, func(t *testing.T) {
			b := newBench(t, 1)
			oracle := b.script(`trap '' TERM; test $1 && exec < $1; read x; `+family+`
				test $x = 1 && sleep 600; echo $x; read x; exit 0`, params{"protocol": protocol})
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				for ctx.Err() == nil && b.read("pids") == "" {
					time.Sleep(5 * time.Millisecond)
				}
				cancel()
			}()
			if _, err := b.evaluate(ctx, oracle, 1); err == nil {
				t.Error("a cancelled run gave a value")
			}
			b.expectAllDead()
			b.expect(oracle, at(2), 2)
			oracle.Close()
			b.expectAllDead()
		})
	}
}

func TestTimeoutIsAFailure(t *testing.T) {
	for _, protocol := range []string{"nomad", "stream"} {
		b := newBench(t, 1)
		oracle := b.script("sleep 600", params{"protocol": protocol})
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		_, err := b.evaluate(ctx, oracle, 1)
		cancel()
		if casetest.Severity(err) != "failed" || !strings.Contains(err.Error(), "timed out") {
			t.Errorf("%s: %v", protocol, err)
		}
	}
}

func BenchmarkStream(b *testing.B) {
	oracle, err := New(sdk.Instance{Params: []byte(`{"command": ["cat"], "protocol": "stream"}`), Inputs: 1, Scratch: b.TempDir()})
	if err != nil {
		b.Fatal(err)
	}
	defer oracle.Close()
	for x, out := at(1.0/3), make([]sdk.Value, 1); b.Loop(); {
		if err := oracle.Evaluate(b.Context(), x, out); err != nil {
			b.Fatal(err)
		}
	}
}
