package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"google.golang.org/grpc"

	"github.com/lipsolve/lipsolve/host/internal/keeper"
	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/internal/bundle"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// connection is one plugin; see launch.Plugin.
type connection interface {
	protocol.OracleClient
	Alive() bool
	Stop()
	Abandon(cause error, lost bool) error
}

// connector makes the workers of one oracle.
type connector struct {
	open func(context.Context) (connection, error)
	// attached says that there is one plugin, under a debugger, which may take its time.
	attached bool
	// inThisBinary says that the plugin's code is part of the host's program, and foreign that it is not lipsolve's.
	inThisBinary, foreign bool
}

// processes returns the connector that starts an oracle's plugin.
func (h *Host) processes(spec *model.Oracle) (connector, error) {
	confined := h.options.Sandbox || spec.Sandbox != nil
	if address := attachAddress(spec.Name); address != "" {
		if confined {
			return connector{}, fmt.Errorf("a plugin that %s leads to cannot be sandboxed", protocol.EnvAttach)
		}
		return connector{attached: true, foreign: true, open: func(context.Context) (connection, error) {
			plugin, err := launch.Attach(address)
			if err != nil {
				return nil, fmt.Errorf("%w: %s: %w", launch.ErrSetup, protocol.EnvAttach, err)
			}
			return plugin, nil
		}}, nil
	}
	command, err := program(spec)
	if err != nil {
		return connector{}, err
	}
	how := launch.Spec{Program: command, Dir: spec.Dir, Env: spec.Env, Launcher: spec.Launcher}
	bundled, isBundled := bundle.Find(spec.Plugin)
	isBundled = isBundled && len(spec.Program) == 0
	how.Leaf = isBundled && bundled.Leaf
	if !h.options.Sandbox { // else the launcher, which is not confined, could pick up a file of the model's
		how.LauncherDir = spec.Dir
	}
	if confined {
		if how.Sandbox, err = policy(spec, h.options.Journal); err != nil {
			return connector{}, err
		}
	}
	c := connector{inThisBinary: isBundled, foreign: !isBundled || bundled.Foreign}
	var programs watcher
	if c.foreign {
		programs.addCommand(command, spec.Dir)
	}
	c.open = func(ctx context.Context) (connection, error) {
		plugin, err := launch.Start(ctx, how)
		if err != nil {
			return nil, err
		}
		if changed := programs.check(); changed != nil {
			plugin.Stop()
			return nil, fmt.Errorf("%w the same plugin again: %s", launch.ErrSetup, clean(changed.Error()))
		}
		return plugin, nil
	}
	return c, nil
}

// attachAddress looks an oracle up in a setting such as "unix:/tmp/a" or "pipe=unix:/tmp/a,pump=unix:/tmp/b".
func attachAddress(oracle string) string {
	for entry := range strings.SplitSeq(os.Getenv(protocol.EnvAttach), ",") {
		if strings.HasPrefix(entry, "unix:") || strings.HasPrefix(entry, "tcp:") {
			return entry
		}
		if address, ok := strings.CutPrefix(entry, oracle+"="); ok {
			return address
		}
	}
	return ""
}

func (h *Host) inProcess(spec *model.Oracle, factory sdk.Factory) (connector, error) {
	if h.options.Sandbox || spec.Sandbox != nil {
		return connector{}, errors.New("an oracle in the host's own process cannot be sandboxed")
	}
	foreign := factory != nil
	if factory == nil {
		bundled, ok := bundle.Find(spec.Plugin)
		if !ok {
			return connector{}, fmt.Errorf("no plugin %q is bundled", spec.Plugin)
		}
		factory, foreign = bundled.Factory, bundled.Foreign
	}
	return connector{inThisBinary: true, foreign: foreign, open: func(context.Context) (connection, error) {
		scratch, err := os.MkdirTemp("", "lipsolve-")
		service, stop := sdk.NewServer(factory, scratch)
		return local{service, stop, scratch}, err
	}}, nil
}

// local is a plugin in the host's process.
type local struct {
	service protocol.OracleServer
	stop    func()
	scratch string
}

func (l local) Describe(ctx context.Context, r *protocol.DescribeRequest, _ ...grpc.CallOption) (*protocol.DescribeResponse, error) {
	return l.service.Describe(ctx, r)
}

func (l local) Evaluate(ctx context.Context, r *protocol.EvaluateRequest, _ ...grpc.CallOption) (*protocol.EvaluateResponse, error) {
	return l.service.Evaluate(ctx, r)
}

func (l local) Bound(ctx context.Context, r *protocol.BoundRequest, _ ...grpc.CallOption) (*protocol.BoundResponse, error) {
	return l.service.Bound(ctx, r)
}

func (local) Alive() bool { return true }

func (l local) Stop() {
	l.stop()
	keeper.RemoveFolders([]string{l.scratch})
}

func (l local) Abandon(cause error, _ bool) error {
	l.Stop()
	return cause
}
