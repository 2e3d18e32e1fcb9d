package reaper

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
)

// Process is an entry of /proc.
type Process struct {
	ID, Parent, Threads int
	Resident            int64 // bytes
}

// Processes lists the processes that /proc shows.
func Processes() []Process {
	// Positions in /proc/PID/stat, after the name; see proc_pid_stat(5).
	const parent, threads, pages = 1, 17, 21
	entries, _ := os.ReadDir("/proc")
	var processes []Process
	for _, entry := range entries {
		id, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if len(fields) > pages {
			process := Process{ID: id}
			process.Parent, _ = strconv.Atoi(string(fields[parent]))
			process.Threads, _ = strconv.Atoi(string(fields[threads]))
			process.Resident, _ = strconv.ParseInt(string(fields[pages]), 10, 64)
			process.Resident *= int64(os.Getpagesize())
			processes = append(processes, process)
		}
	}
	return processes
}

// Field returns the number after a label in a file such as /proc/PID/status, or zero.
func Field(path, label string) (value int) {
	contents, _ := os.ReadFile(path)
	_, rest, _ := bytes.Cut(contents, []byte("\n"+label))
	_, _ = fmt.Sscan(string(rest), &value)
	return value
}
