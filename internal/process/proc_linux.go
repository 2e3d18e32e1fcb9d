package process

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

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

func activity(pid int, stdin os.FileInfo) (a Activity) {
	blocked := true
	for _, member := range family(pid) {
		for _, thread := range threads(member) {
			state := threadState(thread)
			if state == 0 || state == 'Z' {
				continue
			}
			wchan, _ := os.ReadFile(thread + "/wchan")
			var pipe os.FileInfo
			if bytes.HasSuffix(wchan, []byte("pipe_read")) {
				pipe = pipeBeingRead(thread)
			}
			a.Known = true
			a.Running = a.Running || state != 'S' || bytes.HasSuffix(wchan, []byte("pipe_write"))
			a.Sleeping = a.Sleeping || bytes.Contains(wchan, []byte("nanosleep"))
			if os.SameFile(pipe, stdin) {
				a.Reading, a.reader = true, thread
			}
			blocked = blocked && (pipe != nil || string(wchan) == "do_wait")
		}
	}
	a.Stalled = a.Reading && blocked
	return a
}

// readsSoon pauses in the kernel, as Go's own sleep would last a millisecond.
func readsSoon(thread string, stdin os.FileInfo) bool {
	for pause := 20 * time.Microsecond; pause < time.Millisecond; pause *= 4 {
		if wchan, _ := os.ReadFile(thread + "/wchan"); bytes.HasSuffix(wchan, []byte("pipe_read")) {
			return os.SameFile(pipeBeingRead(thread), stdin)
		}
		_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(pause))), nil)
	}
	return false
}

// threadState returns the letter that ps shows, or zero.
func threadState(thread string) byte {
	stat, _ := os.ReadFile(thread + "/stat")
	if end := bytes.LastIndexByte(stat, ')'); end >= 0 && end+2 < len(stat) {
		return stat[end+2]
	}
	return 0
}

// pipeBeingRead is nil for a named pipe, which a process outside the tree may feed.
func pipeBeingRead(thread string) os.FileInfo {
	call, _ := os.ReadFile(thread + "/syscall")
	var number, descriptor int
	if _, err := fmt.Sscan(string(call), &number, &descriptor); err != nil {
		return nil
	}
	path := thread + "/fd/" + strconv.Itoa(descriptor)
	if target, _ := os.Readlink(path); !strings.HasPrefix(target, "pipe:") {
		return nil
	}
	info, _ := os.Stat(path)
	return info
}
