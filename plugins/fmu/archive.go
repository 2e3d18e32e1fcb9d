package fmu

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
)

const (
	maxEntries  = 100_000
	maxUnpacked = 4 << 30
	// maxIndex limits the list of entries, which is read whole before they can be counted.
	maxIndex = 32 << 20
	// Beyond freeUnpacked bytes, an archive may grow by no more than maxGrowth.
	freeUnpacked = 256 << 20
	maxGrowth    = 100
)

// unpack writes an archive's files into dir, once all its entries have been checked.
func unpack(path, dir string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	source := &rationed{file, maxIndex}
	archive, err := zip.NewReader(source, info.Size())
	if source.left < 0 {
		return fmt.Errorf("its list of entries is larger than %d MiB", maxIndex>>20)
	}
	if err != nil {
		return fmt.Errorf("it cannot be read as a zip archive: %w", err)
	}
	source.left = math.MaxInt64
	if err := checkEntries(archive.File, uint64(info.Size())); err != nil {
		return err
	}
	for _, entry := range archive.File {
		if err := unpackEntry(entry, filepath.Join(dir, entryName(entry))); err != nil {
			return fmt.Errorf("unpacking %q: %w", entry.Name, err)
		}
	}
	return nil
}

// rationed fails once it has been asked for more than so many bytes.
type rationed struct {
	file io.ReaderAt
	left int64
}

func (r *rationed) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, io.ErrShortBuffer
	}
	return r.file.ReadAt(p, offset)
}

// entryName allows for the backslashes that some Windows tools write.
func entryName(entry *zip.File) string { return strings.ReplaceAll(entry.Name, `\`, "/") }

// checkEntries can rely on the stated sizes: package zip refuses an entry that runs past its own.
func checkEntries(entries []*zip.File, packed uint64) error {
	if len(entries) > maxEntries {
		return fmt.Errorf("it has more than %d entries", maxEntries)
	}
	limit := min(maxUnpacked, max(freeUnpacked, maxGrowth*packed))
	room := limit
	for _, entry := range entries {
		switch {
		case !filepath.IsLocal(entryName(entry)):
			return fmt.Errorf("its entry %q leads outside the archive", entry.Name)
		case entry.Mode().Type()&^fs.ModeDir != 0:
			return fmt.Errorf("its entry %q is a link or a special file", entry.Name)
		case entry.UncompressedSize64 > room:
			return fmt.Errorf("it would unpack to more than %d MiB", limit>>20)
		}
		room -= entry.UncompressedSize64
	}
	return nil
}

func unpackEntry(entry *zip.File, target string) error {
	if entry.Mode().IsDir() || strings.HasSuffix(entryName(entry), "/") {
		return os.MkdirAll(target, 0o700)
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
		return err
	}
	from, err := entry.Open()
	if err != nil {
		return err
	}
	defer from.Close()
	// Resources may be programs, and archives made on Windows do not mark them.
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o700)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}
