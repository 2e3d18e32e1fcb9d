package launch

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/lipsolve/lipsolve/internal/text"
)

const (
	tailBytes = 4096
	tailLines = 25
	// confinedOutput is how much a sandboxed plugin may print from one call to the next.
	confinedOutput = 64 << 20
	// longestLine is far above any handshake or frame. Longer lines are read in pieces.
	longestLine = 16 << 10
)

// handshake is go-plugin's line: CORE|VERSION|NETWORK|ADDRESS|PROTOCOL, and fields that lipsolve does not use.
type handshake struct{ version, network, address, protocol string }

// The pattern is not anchored at the start, since a banner may lack its newline.
var handshakePattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`1\|(\d+)\|(unix|tcp)\|([^|\r\n]+)(?:\|(\w+))?`)
})

func parseHandshake(line []byte) (handshake, bool) {
	fields := handshakePattern().FindSubmatch(line)
	if fields == nil {
		return handshake{}, false
	}
	h := handshake{string(fields[1]), string(fields[2]), string(fields[3]), string(fields[4])}
	if h.protocol == "" {
		h.protocol = "netrpc"
	}
	return h, true
}

// readOutput sorts standard output into the handshake, the frames of a relay, and the rest, which is logged.
func (c *child) readOutput(stdout io.Reader, frames *io.PipeWriter) {
	lines := bufio.NewReaderSize(stdout, longestLine)
	for {
		line, err := lines.ReadSlice('\n')
		if h, ok := parseHandshake(line); ok {
			c.handshake <- h
			break
		}
		_, _ = c.log.Write(line)
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
	if frames != nil {
		_, err := io.Copy(frames, &frameReader{lines: lines, rest: c.log})
		if errors.Is(err, errGarbled) {
			c.garbled.Store(true)
		}
		_ = frames.CloseWithError(err)
	}
	_, _ = io.Copy(c.log, lines)
}

// log keeps the end of what a plugin prints.
type log struct {
	allowance int64 // zero is no limit
	overflow  func()

	lock    sync.Mutex
	end     []byte
	printed int64
}

func (l *log) Write(p []byte) (int, error) {
	l.lock.Lock()
	l.end = append(l.end, p[max(0, len(p)-tailBytes):]...)
	if len(l.end) > 2*tailBytes {
		l.end = append(l.end[:0], l.end[len(l.end)-tailBytes:]...)
	}
	l.printed += int64(len(p))
	l.lock.Unlock()
	if l.overflowed() {
		l.overflow()
	}
	return len(p), nil
}

func (l *log) overflowed() bool {
	l.lock.Lock()
	defer l.lock.Unlock()
	return l.allowance > 0 && l.printed > l.allowance
}

func (l *log) renew() {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.printed = 0
}

// tail returns the last lines, indented and safe to show. A Go panic is shown from its start, where its cause is.
func (l *log) tail() string {
	l.lock.Lock()
	defer l.lock.Unlock()
	end := bytes.TrimSpace(bytes.ReplaceAll(l.end[max(0, len(l.end)-tailBytes):], []byte("\r\n"), []byte("\n")))
	if len(end) == 0 {
		return ""
	}
	lines := strings.Split(text.SafeLines(strings.ToValidUTF8(string(end), "\uFFFD")), "\n")
	first := max(0, len(lines)-tailLines)
	for i, line := range lines[:first] {
		if strings.HasPrefix(line, "panic: ") {
			first = i
		}
	}
	return "    " + strings.Join(lines[first:min(len(lines), first+tailLines)], "\n    ")
}
