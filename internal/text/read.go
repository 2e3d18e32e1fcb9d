// Package text reads users' files, and words what is wrong with them.
package text

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 256 << 20

const pipePatience = 3 * time.Second

// Read returns a file's text, as Decode gives it.
func Read(path string) (string, error) {
	data, err := ReadBytes(path, MaxSize)
	if err != nil {
		return "", err
	}
	return Decode(path, data)
}

// ReadBytes returns a file's bytes, and refuses one of more than limit, a whole number of MiB.
func ReadBytes(path string, limit int64) ([]byte, error) {
	tooLarge := Errorf(path, 0, "the file is larger than the limit of %d MiB", limit>>20)
	open := os.Open
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, FileError(path, err)
	case info.IsDir():
		return nil, Errorf(path, 0, "this is a folder, not a file")
	case info.Size() > limit:
		return nil, tooLarge
	case info.Mode()&fs.ModeNamedPipe != 0:
		open = openPipe
	}
	f, err := open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	defer func() { _ = f.Close() }()
	// A pipe or a device has no size. Chunks keep an endless one from taking more memory than the limit.
	var chunks [][]byte
	for size, total := info.Size()+bytes.MinRead, int64(0); ; size = 1 << 20 {
		chunk := make([]byte, size)
		n, err := io.ReadFull(f, chunk)
		switch chunks, total = append(chunks, chunk[:n]), total+int64(n); {
		case total > limit:
			return nil, tooLarge
		case err == nil:
		case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
			return nil, FileError(path, err)
		case len(chunks) == 1:
			return chunks[0], nil
		default:
			return slices.Concat(chunks...), nil
		}
	}
}

// openPipe gives up on a named pipe that no program opens for writing, where os.Open would wait for ever.
func openPipe(path string) (*os.File, error) {
	type opened struct {
		file *os.File
		err  error
	}
	result := make(chan opened, 1)
	go func() {
		f, err := os.Open(path)
		result <- opened{f, err}
	}()
	select {
	case o := <-result:
		return o.file, o.err
	case <-time.After(pipePatience):
		return nil, errors.New("this is a pipe, and no program writes to it")
	}
}

// FileError words an error of the file system without the name of the system call.
func FileError(path string, err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	return Errorf(path, 0, "%w", err)
}

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark. It knows UTF-8, UTF-16 and UTF-32, and
// takes bytes that are none of these as Windows-1252, which includes Latin-1. Errors name the given file.
func Decode(file string, data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", Errorf(file, 0, "%w", err)
		}
	}
	data = bytes.TrimLeft(data, "\ufeff")
	data = bytes.TrimRight(data, "\x1a") // the end-of-file mark of DOS
	s := strings.ReplaceAll(strings.ReplaceAll(repair(data), "\r\n", "\n"), "\r", "\n")
	if at := strings.IndexByte(s, 0); at >= 0 {
		return "", Errorf(file, LineAt(s, at), "this is not a text file: it holds a zero byte")
	}
	return s, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 also by a first character from ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	paired := len(data) >= 2 && len(data)%2 == 0
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), paired && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), paired && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func repair(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var s strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		s.WriteRune(r)
		data = data[size:]
	}
	return s.String()
}

// LineAt returns the number, from 1, of the line that holds the byte at offset.
func LineAt(s string, offset int) int {
	return 1 + strings.Count(s[:min(max(offset, 0), len(s))], "\n")
}
