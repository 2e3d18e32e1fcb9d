package process

import (
	"bytes"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// adoptOrphans makes descendants whose parent exits our own children, where killStrays finds them.
var adoptOrphans = sync.OnceFunc(func() { _ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) })

func prepare(cmd *exec.Cmd) {
	adoptOrphans()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// killTree also reaches descendants that have left the process group.
func killTree(p *os.Process) {
	pids := family(p.Pid)
	killGroup(p.Pid)
	for _, pid := range pids {
		_ = unix.Kill(pid, unix.SIGKILL)
	}
}

// killStrays kills and reaps all children. Each death may hand us further orphans.
func killStrays() {
	for hasChildren() {
		reaped := false
		for _, pid := range children(os.Getpid()) {
			if unix.Kill(pid, unix.SIGKILL) == nil {
				_, _ = unix.Wait4(pid, nil, 0, nil)
				reaped = true
			}
		}
		if !reaped {
			return
		}
	}
}

func hasChildren() bool {
	return unix.Waitid(unix.P_ALL, 0, new(unix.Siginfo), unix.WEXITED|unix.WNOHANG|unix.WNOWAIT, nil) == nil
}

// threads returns the folders under /proc that describe a process's threads.
func threads(pid int) (dirs []string) {
	tasks := "/proc/" + strconv.Itoa(pid) + "/task/"
	entries, _ := os.ReadDir(tasks)
	for _, entry := range entries {
		dirs = append(dirs, tasks+entry.Name())
	}
	return dirs
}

func children(pid int) (pids []int) {
	for _, thread := range threads(pid) {
		list, _ := os.ReadFile(thread + "/children")
		for field := range strings.FieldsSeq(string(list)) {
			if child, err := strconv.Atoi(field); err == nil {
				pids = append(pids, child)
			}
		}
	}
	return pids
}

func family(pid int) []int {
	pids := []int{pid}
	for i := 0; i < len(pids); i++ {
		pids = append(pids, children(pids[i])...)
	}
	return pids
}

func state(pid int) State {
	all := Unknown
	for _, member := range family(pid) {
		for _, thread := range threads(member) {
			if s := threadState(thread); s != Unknown && (all == Unknown || s < all) {
				all = s
			}
		}
	}
	return all
}

func threadState(dir string) State {
	stat, _ := os.ReadFile(dir + "/stat")
	_, after, ok := bytes.Cut(stat[max(0, bytes.LastIndexByte(stat, ')')):], []byte(") "))
	if !ok || len(after) == 0 || after[0] == 'Z' {
		return Unknown
	}
	wchan, _ := os.ReadFile(dir + "/wchan")
	switch where := string(wchan); {
	case after[0] != 'S', strings.Contains(where, "nanosleep"):
		return Busy
	case strings.HasSuffix(where, "pipe_read"), where == "do_wait":
		return Reading
	}
	return Resting
}
