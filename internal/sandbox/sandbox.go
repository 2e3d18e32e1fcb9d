// Package sandbox confines a program on Linux, without privileges.
//
// This binary starts itself again as the first process of new namespaces. There it builds a file system that holds
// only what is granted, starts the program under Landlock and seccomp, and watches its use of memory and processes.
package sandbox

// Refused is the exit status by which a sandbox says that it could not be set up.
const Refused = 125

// Policy says what a confined program may do. Paths are absolute.
type Policy struct {
	Read, Write []string
	// Hidden files stay out of reach even inside a folder that may be read.
	Hidden []string
	// Programs are further commands that it will run. They and their interpreters may be read.
	Programs []string
	Network  bool
	// Zero takes the default of a cap.
	Memory, FileSize int64 // bytes
	Processes        int
}
