//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lipsolve/lipsolve/internal/reaper"
)

const (
	watchInterval = 50 * time.Millisecond
	// leastData leaves room for the stacks and arenas that runtimes map and hardly touch.
	leastData = 1 << 30
)

// tasks is the most processes and threads together.
func (p *plan) tasks() int { return p.Processes + 256 + 8*runtime.NumCPU() }

// setLimits sets what the kernel can cap without cgroups, which would take privileges.
func (p *plan) setLimits() error {
	var errs []error
	for resource, limit := range map[int]int64{
		unix.RLIMIT_DATA: max(p.Memory, leastData), unix.RLIMIT_FSIZE: p.FileSize, unix.RLIMIT_NPROC: int64(p.tasks()), unix.RLIMIT_CORE: 0,
	} {
		var now unix.Rlimit
		errs = append(errs, unix.Getrlimit(resource, &now))
		lower := min(now.Max, uint64(limit))
		errs = append(errs, unix.Setrlimit(resource, &unix.Rlimit{Cur: lower, Max: lower}))
	}
	return errors.Join(errs...)
}

// watch ends the sandbox when its processes together pass a cap. The kernel's limits hold for each process alone,
// and that on their number not at all for root.
func (p *plan) watch() {
	for range time.Tick(watchInterval) {
		if excess := p.excess(); excess != "" {
			fmt.Fprintf(os.Stderr, "lipsolve: the oracle passed the sandbox's cap of %s, so it is killed\n", excess)
			os.Exit(reaper.SignalBase + int(unix.SIGKILL))
		}
	}
}

func (p *plan) excess() string {
	processes := reaper.Processes()
	var tasks int
	var resident, proportional int64
	for _, process := range processes {
		tasks, resident = tasks+process.Threads, resident+process.Resident
	}
	switch {
	case len(processes)-1 > p.Processes:
		return fmt.Sprintf("%d processes", p.Processes)
	case tasks > p.tasks():
		return fmt.Sprintf("%d threads", p.tasks())
	case resident <= p.Memory:
		return ""
	}
	// Only now is it worth the slower count that shares common pages out.
	for _, process := range processes {
		if process.ID != 1 {
			proportional += int64(reaper.Field(fmt.Sprintf("/proc/%d/smaps_rollup", process.ID), "Pss:")) << 10
		}
	}
	if proportional > p.Memory {
		return fmt.Sprintf("%d MiB of memory", p.Memory>>20)
	}
	return ""
}
