package launch

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

type buffer struct{ bytes.Buffer }

func (*buffer) Close() error { return nil }

func TestALostOrRepeatedFrameSplicesNoMessage(t *testing.T) {
	data := bytes.Repeat([]byte("0123456789"), frameBytes/2)
	var sent buffer
	if _, err := (&frameWriter{WriteCloser: &sent}).Write(data); err != nil {
		t.Fatal(err)
	}
	lines := slices.Collect(strings.Lines(sent.String()))
	for _, c := range []struct {
		lines []string
		good  int // frames
	}{
		{slices.Insert(slices.Clone(lines), 2, "srun: a remark\n"), len(lines)},
		{slices.Delete(slices.Clone(lines), 1, 2), 1},
		{slices.Insert(slices.Clone(lines), 2, lines[1]), 2},
		{append([]string{lines[0][:len(frameMark)+400] + "\n"}, lines[1:]...), 0},
	} {
		got, err := io.ReadAll(&frameReader{lines: bufio.NewReader(strings.NewReader(strings.Join(c.lines, ""))), rest: io.Discard})
		if !bytes.Equal(got, data[:c.good*frameBytes]) || errors.Is(err, errGarbled) != (c.good < len(lines)) {
			t.Errorf("want %d frames, got %d bytes and %v", c.good, len(got), err)
		}
	}
}
