package launch

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/lipsolve/lipsolve/host/internal/keeper"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// A launcher runs this binary elsewhere as a relay. The relay reads a Spec from its first line of input, starts
// that plugin, prints a handshake, and carries the connection over its standard input and output.
//
// The bytes travel as short lines of text, because srun holds output back until a newline, cuts it at 1,024 bytes
// and may label it, and a terminal in between would change raw bytes.
const (
	relayFlag  = "--lipsolve-relay"
	frameMark  = "@lipsolve:"
	frameBytes = 720
)

func init() {
	if len(os.Args) == 2 && os.Args[1] == relayFlag {
		if err := relay(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
}

func openThroughLauncher(ctx context.Context, spec Spec) (*child, net.Conn, error) {
	command, err := relayCommand(spec)
	if err != nil {
		return nil, nil, err
	}
	spec.Launcher = nil
	order, err := json.Marshal(spec)
	if err != nil {
		return nil, nil, err
	}
	c, err := spawn(keeper.Job{Program: command, Dir: spec.LauncherDir}, 0, true)
	if err != nil {
		return nil, nil, err
	}
	go func() { _, _ = c.stdin.Write(append(order, '\n')) }()
	if _, err := c.awaitHandshake(ctx); err != nil {
		return nil, nil, c.explain(fmt.Errorf("launcher %s: %w", filepath.Base(command[0]), err))
	}
	return c, relayConn{c.relayed, frameWriter{c.stdin}}, nil
}

func relayCommand(spec Spec) ([]string, error) {
	launcher, err := Find(spec.Launcher[0], spec.LauncherDir)
	if err != nil {
		return nil, err
	}
	self, err := os.Executable()
	command := []string{launcher}
	switch filepath.Base(launcher) {
	case "ssh": // hands its command to a shell
		self = "'" + strings.ReplaceAll(self, "'", `'\''`) + "'"
	case "srun": // would start a copy for each task of its allocation, all on the same two streams
		command = append(command, "--ntasks=1")
	}
	return slices.Concat(command, spec.Launcher[1:], []string{self, relayFlag}), err
}

func relay() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE, os.Interrupt)
	defer stop()
	input := bufio.NewReaderSize(os.Stdin, longestLine)
	order, err := input.ReadBytes('\n')
	if err != nil {
		return fmt.Errorf("the launcher passed on no standard input: %w", err)
	}
	var spec Spec
	if err := json.Unmarshal(order, &spec); err != nil {
		return err
	}
	c, conn, err := open(ctx, spec)
	if err != nil {
		return err
	}
	fmt.Printf("1|%d|unix|relay|grpc\n", protocol.Version)
	hostGone := make(chan struct{})
	go func() {
		_ = readFrames(input, renewing{conn, c.log}, io.Discard)
		close(hostGone)
	}()
	go func() {
		_, _ = io.Copy(frameWriter{os.Stdout}, conn)
		time.Sleep(deathGrace)
		c.kill()
	}()
	select {
	case <-c.gone:
		return c.explain(fmt.Errorf("the plugin ended (%s)", c.ending.How))
	case <-ctx.Done():
		return c.explain(errors.New("the worker was told to stop"))
	case <-hostGone:
		_ = c.stdin.Close()
		time.AfterFunc(stopGrace, c.kill)
		<-c.gone
		return nil
	}
}

// renewing gives a plugin a new allowance of output whenever the host speaks to it.
type renewing struct {
	io.Writer
	log *log
}

func (r renewing) Write(p []byte) (int, error) {
	r.log.renew()
	return r.Writer.Write(p)
}

type frameWriter struct{ file io.WriteCloser }

func (w frameWriter) Write(p []byte) (int, error) {
	lines := make([]byte, 0, 2*len(p)+len(frameMark)+4)
	for piece := range slices.Chunk(p, frameBytes) {
		lines = append(base64.StdEncoding.AppendEncode(append(lines, frameMark...), piece), '\n')
	}
	if _, err := w.file.Write(lines); err != nil {
		return 0, err
	}
	return len(p), nil
}

// readFrames copies what the frames hold to data, and all other lines to rest, until the input ends.
func readFrames(lines *bufio.Reader, data, rest io.Writer) error {
	var piece []byte
	for {
		line, err := lines.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
		_, encoded, isFrame := bytes.Cut(line, []byte(frameMark))
		if !isFrame {
			_, _ = rest.Write(line)
			continue
		}
		if piece, err = base64.StdEncoding.AppendDecode(piece[:0], bytes.TrimSpace(encoded)); err != nil {
			return fmt.Errorf("the launcher garbled a message: %w", err)
		}
		if _, err := data.Write(piece); err != nil {
			return err
		}
	}
}

// relayConn is the host's end of a relay. It has no deadlines: the host's watchdog closes it instead.
type relayConn struct {
	in  *io.PipeReader
	out frameWriter
}

func (c relayConn) Read(p []byte) (int, error)     { return c.in.Read(p) }
func (c relayConn) Write(p []byte) (int, error)    { return c.out.Write(p) }
func (c relayConn) Close() error                   { return errors.Join(c.in.Close(), c.out.file.Close()) }
func (relayConn) LocalAddr() net.Addr              { return &net.UnixAddr{Net: "unix", Name: "host"} }
func (relayConn) RemoteAddr() net.Addr             { return &net.UnixAddr{Net: "unix", Name: "relay"} }
func (relayConn) SetDeadline(time.Time) error      { return nil }
func (relayConn) SetReadDeadline(time.Time) error  { return nil }
func (relayConn) SetWriteDeadline(time.Time) error { return nil }
