package command

import (
	"fmt"
	"strings"
	"sync"

	"github.com/lipsolve/lipsolve/internal/text"
)

// A transcript is what the program printed for one point, for messages.
type transcript struct {
	stdout, stderr, results string
	// kept says where the failed run's folder went.
	kept string
}

const (
	shownLines = 12
	shownWidth = 200
	// tailSize is how much is kept of output that is not parsed.
	tailSize = 64 << 10
)

func (t *transcript) String() string {
	s := excerpt("printed", t.stdout) + excerpt("results file", t.results) + excerpt("standard error", t.stderr)
	if strings.Contains(t.stderr, "No such file") || strings.Contains(t.stderr, "No module named") {
		s += "\n  Each run starts in an empty folder; name what it needs there in files or links."
	}
	if t.kept != "" {
		s += "\n  " + t.kept
	}
	return s
}

// excerpt shows the last lines of output, without control characters.
func excerpt(title, output string) string {
	lines := strings.FieldsFunc(strings.TrimSpace(output[max(0, len(output)-tailSize):]), isLineEnd)
	if len(lines) == 0 {
		return ""
	}
	if len(lines) > shownLines {
		lines = append([]string{"..."}, lines[len(lines)-shownLines:]...)
	}
	for i, line := range lines {
		if len(line) > shownWidth {
			line = line[:shownWidth] + "..."
		}
		lines[i] = text.Safe(strings.ReplaceAll(line, "\t", " "))
	}
	if len(lines) == 1 {
		return fmt.Sprintf("\n  %s: %s", title, lines[0])
	}
	return fmt.Sprintf("\n  %s:\n    %s", title, strings.Join(lines, "\n    "))
}

// A capture collects output. Past its limit it drops the start; if it has an overflow function, it calls that instead.
type capture struct {
	mu       sync.Mutex
	data     []byte
	limit    int
	overflow func()
}

var errFlood = fmt.Errorf("the program printed more than %d MiB", maxOutput>>20)

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.overflow != nil && len(c.data)+len(p) > c.limit {
		c.overflow()
		return 0, errFlood
	}
	if c.data = append(c.data, p...); len(c.data) > 2*c.limit {
		c.data = c.data[:copy(c.data, c.data[len(c.data)-c.limit:])]
	}
	return len(p), nil
}

func (c *capture) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return string(c.data)
}

func (c *capture) reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.data = c.data[:0]
}
