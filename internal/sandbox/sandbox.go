// Package sandbox confines a program on Linux, without privileges.
package sandbox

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
