package launch

import (
	"bufio"
	"context"
	"encoding/gob"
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

	"golang.org/x/term"

	"github.com/lipsolve/lipsolve/host/internal/keeper"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// A launcher runs this binary elsewhere as a relay. The relay reads a Spec from its input, starts that plugin, prints
// a handshake, and carries the connection over its standard input and output. The Spec travels as a gob, since JSON
// would change the paths that are not UTF-8.
const relayFlag = "--lipsolve-relay"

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
	c, err := spawn(keeper.Job{Program: command, Dir: spec.LauncherDir}, 0, true)
	if err != nil {
		return nil, nil, err
	}
	input := &frameWriter{WriteCloser: c.stdin}
	go func() { _ = gob.NewEncoder(input).Encode(spec) }()
	if _, err := c.awaitHandshake(ctx); err != nil {
		return nil, nil, c.explain(fmt.Errorf("launcher %s: %w", filepath.Base(command[0]), err))
	}
	return c, relayConn{c.relayed, input}, nil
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
	input := bufio.NewReader(&frameReader{lines: bufio.NewReaderSize(os.Stdin, longestLine), rest: io.Discard})
	var spec Spec
	if err := gob.NewDecoder(input).Decode(&spec); err != nil {
		return fmt.Errorf("the launcher did not pass its standard input on: %w", err)
	}
	_, _ = term.MakeRaw(int(os.Stdin.Fd())) // a terminal, as from ssh -t, would echo the host's frames back to it
	c, conn, err := open(ctx, spec)
	if err != nil {
		return err
	}
	fmt.Printf("1|%d|unix|relay|grpc\n", protocol.Version)
	hostGone := make(chan struct{})
	go func() {
		if _, err := io.Copy(renewing{conn, c.log}, input); errors.Is(err, errGarbled) {
			fmt.Fprintln(os.Stderr, err)
		}
		close(hostGone)
	}()
	go func() {
		_, _ = io.Copy(&frameWriter{WriteCloser: os.Stdout}, conn)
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

// relayConn is the host's end of a relay. It has no deadlines: the host's watchdog closes it instead.
type relayConn struct {
	in  *io.PipeReader
	out *frameWriter
}

func (c relayConn) Read(p []byte) (int, error)     { return c.in.Read(p) }
func (c relayConn) Write(p []byte) (int, error)    { return c.out.Write(p) }
func (c relayConn) Close() error                   { return errors.Join(c.in.Close(), c.out.Close()) }
func (relayConn) LocalAddr() net.Addr              { return &net.UnixAddr{Net: "unix", Name: "host"} }
func (relayConn) RemoteAddr() net.Addr             { return &net.UnixAddr{Net: "unix", Name: "relay"} }
func (relayConn) SetDeadline(time.Time) error      { return nil }
func (relayConn) SetReadDeadline(time.Time) error  { return nil }
func (relayConn) SetWriteDeadline(time.Time) error { return nil }
