package host

import (
	"path/filepath"
	"slices"

	"github.com/lipsolve/lipsolve/internal/sandbox"
	"github.com/lipsolve/lipsolve/model"
)

func readable(spec *model.Oracle) []string {
	if spec.Sandbox == nil {
		return []string{spec.Dir}
	}
	return append([]string{spec.Dir}, spec.Sandbox.Read...)
}

// mayRead reports whether a path is in the model's folder or a read grant.
func mayRead(spec *model.Oracle, path string) bool {
	return slices.ContainsFunc(readable(spec), func(folder string) bool {
		relative, err := filepath.Rel(folder, path)
		return err == nil && filepath.IsLocal(relative)
	})
}

// policy says what a confined oracle may do.
func policy(spec *model.Oracle, journal string) (*sandbox.Policy, error) {
	var grants model.Sandbox
	if spec.Sandbox != nil {
		grants = *spec.Sandbox
	}
	p := &sandbox.Policy{
		Read: readable(spec), Write: grants.Write, Network: grants.Network,
		Memory: grants.Memory, Processes: grants.Processes, FileSize: grants.FileSize,
	}
	if command := commandOf(spec); len(command) > 0 {
		p.Programs = command[:1]
		if filepath.Base(command[0]) != command[0] && !filepath.IsAbs(command[0]) {
			p.Programs = []string{filepath.Join(spec.Dir, command[0])}
		}
	}
	if journal != "" {
		path, err := filepath.Abs(journal)
		if err != nil {
			return nil, err
		}
		p.Hidden = []string{path}
	}
	return p, nil
}
