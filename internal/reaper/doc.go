// Package reaper has the duties of a process that stands in for init: it collects orphans, and lists processes.
package reaper
