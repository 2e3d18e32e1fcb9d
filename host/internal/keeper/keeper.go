// Package keeper runs a program so that nothing of it outlives the caller, however the caller ends.
//
// On Unix this binary starts itself again as the program's parent. That keeper adopts orphans, and when the program
// exits, freezes, or the caller is gone, it kills all that is left and removes the program's folders. On Windows a
// job object does the killing.
package keeper

import (
	"io/fs"
	"os"
	"path/filepath"
)

// Job is a program to keep.
type Job struct {
	Program []string // the first is a path, not searched for
	Dir     string
	Env     []string
	// Folders are removed when it ends.
	Folders               []string
	Stdin, Stdout, Stderr *os.File
	// Leaf says that it starts no other program and exits when its input ends, so that it needs no keeper. Its
	// folders are then the caller's to remove.
	Leaf bool
}

// Ending says how a job ended.
type Ending struct {
	How string
	// NeverRan says that the program, or its sandbox, could not be started; the reason is on its standard error.
	NeverRan bool
}

// RemoveFolders removes folders with all that they hold, even if a program took away its own right to do so.
func RemoveFolders(folders []string) {
	for _, folder := range folders {
		if os.RemoveAll(folder) == nil {
			continue
		}
		_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, _ error) error {
			if entry != nil && entry.IsDir() {
				_ = os.Chmod(path, 0o700)
			}
			return nil
		})
		_ = os.RemoveAll(folder)
	}
}
