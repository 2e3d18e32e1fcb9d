package launch

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"sync"
)

// Through a launcher, bytes travel as short lines of text, because srun holds output back until a newline, cuts it
// at 1,024 bytes and may label it, and a terminal in between would change raw bytes.
//
// Each frame starts with the checksum of all the data so far. Otherwise a line that was lost or came twice would
// splice the numbers of a message into others.
const (
	frameMark  = "@lipsolve:"
	frameBytes = 720
)

var errGarbled = errors.New("the launcher lost, repeated or garbled a line; it must start one copy of its command")

type frameWriter struct {
	io.WriteCloser
	lock     sync.Mutex
	checksum uint32
}

func (w *frameWriter) Write(p []byte) (int, error) {
	w.lock.Lock()
	defer w.lock.Unlock()
	lines, frame := make([]byte, 0, 2*len(p)+32), make([]byte, 0, crc32.Size+frameBytes)
	for piece := range slices.Chunk(p, frameBytes) {
		w.checksum = crc32.Update(w.checksum, crc32.IEEETable, piece)
		frame = append(binary.BigEndian.AppendUint32(frame[:0], w.checksum), piece...)
		lines = append(base64.StdEncoding.AppendEncode(append(lines, frameMark...), frame), '\n')
	}
	if _, err := w.WriteCloser.Write(lines); err != nil {
		return 0, err
	}
	return len(p), nil
}

// frameReader gives what the frames hold, and writes all other lines to rest.
type frameReader struct {
	lines         *bufio.Reader
	rest          io.Writer
	checksum      uint32
	frame, unread []byte
}

func (r *frameReader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		line, err := r.lines.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return 0, err
		}
		_, encoded, isFrame := bytes.Cut(line, []byte(frameMark))
		if !isFrame {
			_, _ = r.rest.Write(line)
			continue
		}
		if r.frame, err = base64.StdEncoding.AppendDecode(r.frame[:0], bytes.TrimSpace(encoded)); err != nil || len(r.frame) < crc32.Size {
			return 0, errGarbled
		}
		if r.checksum = crc32.Update(r.checksum, crc32.IEEETable, r.frame[crc32.Size:]); r.checksum != binary.BigEndian.Uint32(r.frame) {
			return 0, errGarbled
		}
		r.unread = r.frame[crc32.Size:]
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
