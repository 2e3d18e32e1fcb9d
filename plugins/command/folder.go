package command

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// A folder belongs to one run. Once the program has run, nothing in it is trusted.
type folder string

func (l *launcher) newFolder() (folder, error) {
	dir, err := os.MkdirTemp(l.Scratch, "run-")
	if err != nil {
		return "", fatal{err}
	}
	for _, f := range l.sideFiles {
		target := filepath.Join(dir, filepath.Base(f.source))
		if f.link && os.Symlink(f.source, target) == nil {
			continue
		}
		if err := copyAll(f.source, target, 0); err != nil {
			folder(dir).remove()
			return "", fatalf("copying %s into the run's folder: %w", f.source, err)
		}
	}
	return folder(dir), nil
}

// maxDepth stops a copy that a circle of symbolic links would never end.
const maxDepth = 32

// copyAll copies the user's file or folder, following links.
func copyAll(source, target string, depth int) error {
	if info, err := os.Stat(source); err != nil || !info.IsDir() {
		return copyFile(os.OpenFile, source, target)
	}
	if depth == maxDepth {
		return fmt.Errorf("folders are nested more than %d deep", maxDepth)
	}
	entries, err := os.ReadDir(source)
	if err != nil {
		return err
	}
	if err := os.Mkdir(target, 0o755); err != nil {
		return err
	}
	for _, entry := range entries {
		if err := copyAll(filepath.Join(source, entry.Name()), filepath.Join(target, entry.Name()), depth+1); err != nil {
			return err
		}
	}
	return nil
}

type opener func(name string, flag int, perm os.FileMode) (*os.File, error)

// openRegular opens a file for reading. It refuses a device or a FIFO, and does not wait for one.
func openRegular(open opener, name string) (*os.File, error) {
	f, err := open(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errors.Join(fmt.Errorf("%s is not a regular file", name), f.Close())
	}
	return f, nil
}

func copyFile(open opener, source, target string) error {
	from, err := openRegular(open, source)
	if err != nil {
		return err
	}
	defer from.Close()
	info, err := from.Stat()
	if err != nil {
		return err
	}
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm()|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, io.LimitReader(from, info.Size()))
	return errors.Join(err, to.Close())
}

func readRegular(open opener, name string) ([]byte, error) {
	f, err := openRegular(open, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxOutput+1))
	if len(data) > maxOutput {
		return nil, fmt.Errorf("%s is larger than %d MiB", name, maxOutput>>20)
	}
	return data, err
}

// root opens the folder so that no path leads out of it, even if the program has swapped the folder for a link.
func (f folder) root() (*os.Root, error) {
	scratch, err := os.OpenRoot(filepath.Dir(string(f)))
	if err != nil {
		return nil, err
	}
	defer scratch.Close()
	return scratch.OpenRoot(filepath.Base(string(f)))
}

func (f folder) read(name string) ([]byte, error) {
	root, err := f.root()
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return readRegular(root.OpenFile, name)
}

func (f folder) write(name string, data []byte) error {
	root, err := f.root()
	if err != nil {
		return err
	}
	defer root.Close()
	return errors.Join(root.MkdirAll(filepath.Dir(name), 0o755), root.WriteFile(name, data, 0o755))
}

// remove does what it can: the host removes the whole scratch folder at the end.
func (f folder) remove() { _ = os.RemoveAll(string(f)) }

// keep copies a failed run's folder to where the user asked for it, and notes the place in the transcript.
func (l *launcher) keep(f folder, x []float64, log *transcript) {
	if l.KeepFailed == "" {
		return
	}
	target, err := numberedFolder(l.path(l.KeepFailed))
	if err == nil {
		err = errors.Join(
			os.WriteFile(filepath.Join(target, "lipsolve-point.txt"), []byte(l.describePoint(x)+"\n"), 0o644),
			os.WriteFile(filepath.Join(target, "lipsolve-stdout.txt"), []byte(log.stdout), 0o644),
			os.WriteFile(filepath.Join(target, "lipsolve-stderr.txt"), []byte(log.stderr), 0o644),
			f.copyTo(target))
	}
	log.kept = "The run's folder is kept as " + target
	if err != nil {
		log.kept = "The run's folder could not be kept: " + err.Error()
	}
}

// numberedFolder makes the first of run-1, run-2, ... that does not exist, also when other workers do the same.
func numberedFolder(parent string) (string, error) {
	if err := os.MkdirAll(parent, 0o755); err != nil {
		return "", err
	}
	for n := 1; ; n++ {
		path := filepath.Join(parent, "run-"+strconv.Itoa(n))
		if err := os.Mkdir(path, 0o755); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
	}
}

// copyTo copies regular files and folders, and nothing that could lead elsewhere.
func (f folder) copyTo(target string) error {
	root, err := f.root()
	if err != nil {
		return err
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			return os.MkdirAll(filepath.Join(target, name), 0o755)
		case entry.Type().IsRegular():
			return copyFile(root.OpenFile, name, filepath.Join(target, name))
		}
		return nil
	})
}
