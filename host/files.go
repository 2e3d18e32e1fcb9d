package host

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

const (
	// maxFiles is the most files in a folder that a plugin names as its own.
	maxFiles = 100_000
	// maxHashed is how large a file may be to be known by its contents alone. For larger ones, the time counts too.
	maxHashed = 1 << 30
)

// fileState is a file that may decide an oracle's values, as it was when the run began.
type fileState struct {
	path   string
	digest string      // empty if there is no such file
	info   fs.FileInfo // nil then too, and for a folder
	// input says that the oracle surely does not write it.
	input bool
}

// touched reports whether the file has been written, made or removed since.
func (f *fileState) touched() bool {
	now, err := os.Stat(f.path)
	if err != nil || !now.Mode().IsRegular() || f.info == nil {
		return (err == nil && now.Mode().IsRegular()) != (f.info != nil)
	}
	return now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime())
}

// digester takes digests of files.
type digester struct {
	// hashed is how much of a file is read. Its size and time of change stand in for the rest.
	hashed int64
	// journal, which may be nil, is passed over: it changes with every run.
	journal fs.FileInfo
}

// file looks at a regular file.
func (d digester) file(path string) (*fileState, error) {
	state := &fileState{path: path}
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return state, nil //nolint:nilerr // most words name no file
	}
	if os.SameFile(info, d.journal) {
		return &fileState{input: true}, nil
	}
	// A program may be executable and not readable, and the files of /proc, which claim to be empty, may never end.
	state.info, state.digest = info, fmt.Sprint(info.Size(), "@", info.ModTime().UnixNano())
	if info.Size() == 0 {
		state.digest = "empty"
	} else if file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0); err == nil {
		defer func() { _ = file.Close() }()
		hash := sha256.New()
		if _, err := io.CopyN(hash, file, min(info.Size(), d.hashed)); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if info.Size() <= d.hashed {
			state.digest = ""
		}
		state.digest += fmt.Sprintf("%.12x", hash.Sum(nil))
	}
	return state, nil
}

// tree looks at a file, or at all that a folder holds, following links. Python's caches are left out, as a run
// writes them.
func (d digester) tree(root string) (*fileState, error) {
	if !isFolder(root) {
		return d.file(root)
	}
	hash, names, visited := sha256.New(), []string{"."}, map[string]string{}
	for i := 0; i < len(names); i++ {
		if len(names) > maxFiles {
			return nil, fmt.Errorf("%s holds more than %d files, which is too many to key a journal by", root, maxFiles)
		}
		name, path := names[i], filepath.Join(root, names[i])
		state, err := d.file(path)
		if err != nil {
			return nil, err
		}
		if state.digest != "" {
			_, _ = fmt.Fprintf(hash, "%q %s\n", name, state.digest)
		}
		if !isFolder(path) || filepath.Base(name) == "__pycache__" {
			continue
		}
		resolved, _ := filepath.EvalSymlinks(path)
		if first, again := visited[resolved]; again {
			_, _ = fmt.Fprintf(hash, "%q %q\n", name, first)
			continue
		}
		visited[resolved] = name
		entries, _ := os.ReadDir(path)
		for _, entry := range entries {
			names = append(names, filepath.Join(name, entry.Name()))
		}
	}
	return &fileState{path: root, digest: fmt.Sprintf("%.12x", hash.Sum(nil))}, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// inFolder resolves a path that starts at dir.
func inFolder(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}
