package reaper

import (
	"bytes"
	"os"
	"strconv"
)

// Process is an entry of /proc.
type Process struct {
	ID, Parent, Threads int
}

// Processes lists the processes that /proc shows.
func Processes() []Process {
	// Positions in /proc/PID/stat, after the name; see proc_pid_stat(5).
	const parent, threads = 1, 17
	entries, _ := os.ReadDir("/proc")
	var processes []Process
	for _, entry := range entries {
		id, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if len(fields) > threads {
			process := Process{ID: id}
			process.Parent, _ = strconv.Atoi(string(fields[parent]))
			process.Threads, _ = strconv.Atoi(string(fields[threads]))
			processes = append(processes, process)
		}
	}
	return processes
}
