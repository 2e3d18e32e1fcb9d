// Package journal keeps evaluations in an append-only file, by the identity of the function that gave them.
package journal

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/lipsolve/lipsolve/internal/text"
)

// lockPatience covers a lock that a dying run, or a child between fork and exec, still holds.
const lockPatience = time.Second

var errLocked = errors.New("another run is using this journal")

// Journal is a journal that is open for writing. Its Contents do not take in what is appended.
type Journal struct {
	*Contents
	path string
	file *os.File

	lock     sync.Mutex
	size     int64
	declared map[string]bool
}

// Read reads a journal, which may be in use.
func Read(path string) (*Contents, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, text.FileError(path, err)
	}
	defer func() { _ = file.Close() }()
	contents, err := parse(file)
	if err != nil {
		return nil, text.FileError(path, err)
	}
	return contents, nil
}

// Open locks and reads a journal, or makes a new one. It cuts off a torn last line.
func Open(path string) (*Journal, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, text.FileError(path, err)
	}
	j := &Journal{path: path, file: file, declared: map[string]bool{}}
	if err := j.load(); err != nil {
		j.Close()
		return nil, text.FileError(path, err)
	}
	return j, nil
}

func (j *Journal) load() error {
	if info, err := j.file.Stat(); err != nil || !info.Mode().IsRegular() {
		return errors.New("a journal must be a regular file")
	}
	err := tryLock(j.file)
	for start := time.Now(); errors.Is(err, errLocked) && time.Since(start) < lockPatience; err = tryLock(j.file) {
		time.Sleep(lockPatience / 50)
	}
	if err != nil {
		return err
	}
	if j.Contents, err = parse(j.file); err != nil {
		return err
	}
	j.size = j.whole
	if err := j.file.Truncate(j.size); err != nil {
		return err
	}
	if j.size == 0 {
		if err := j.write([]byte(header)); err != nil {
			return err
		}
		// The new name must be durable too. Some systems cannot sync a folder, and need not.
		if folder, err := os.Open(filepath.Dir(j.path)); err == nil {
			_, _ = folder.Sync(), folder.Close()
		}
	}
	// A killed run may have left lines that are not yet on the disk, and they are about to be used.
	return j.file.Sync()
}

// write appends whole lines or nothing, and none that could not be read back.
func (j *Journal) write(lines []byte) error {
	for line := range bytes.Lines(lines) {
		if len(line) >= longestLine {
			return errLongLine
		}
	}
	if _, err := j.file.WriteAt(lines, j.size); err != nil {
		_ = j.file.Truncate(j.size)
		return err
	}
	j.size += int64(len(lines))
	return nil
}

// Entry is a record of a function.
type Entry struct {
	Function *Function
	Record
}

// Append returns when the entries are on the disk. Concurrent calls share that wait.
func (j *Journal) Append(entries []Entry) error {
	if len(entries) == 0 {
		return nil
	}
	return j.commit(func() error {
		var lines []byte
		numbers := j.numbers
		ids := map[*Function]string{}
		for i := range entries {
			f := entries[i].Function
			if ids[f] == "" {
				if ids[f] = f.id(); !j.declared[ids[f]] {
					lines, numbers = appendFunction(lines, f), numbers+f.rowNumbers()
				}
			}
			if numbers += f.rowNumbers(); numbers > maxNumbers {
				return errFull
			}
			lines = appendRecord(lines, ids[f], &entries[i].Record)
		}
		if err := j.write(lines); err != nil {
			return err
		}
		j.numbers = numbers
		for _, id := range ids {
			j.declared[id] = true
		}
		return nil
	})
}

// MarkOutput notes that a file is no part of the identity of a setup's functions.
func (j *Journal) MarkOutput(setup, file string) error {
	return j.commit(func() error { return j.write(appendLine(nil, kindOutput, setup, strconv.Quote(file))) })
}

func (j *Journal) commit(write func() error) error {
	j.lock.Lock()
	err := write()
	j.lock.Unlock()
	if err == nil {
		err = j.file.Sync()
	}
	if err != nil {
		return fmt.Errorf("cannot write the journal %w; what it holds is safe, and a rerun resumes from there", text.FileError(j.path, err))
	}
	return nil
}

// Close releases the journal.
func (j *Journal) Close() { _ = j.file.Close() }
