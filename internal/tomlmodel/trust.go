package tomlmodel

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

// systemFolders hold the programs that a confined oracle may always run.
var systemFolders = []string{"/usr", "/bin", "/sbin", "/lib", "/lib64"}

func (d *Document) sandboxed() bool {
	n := d.root.get("solver").get("sandbox")
	return n != nil && n.boolean()
}

// untrusted reports whether the value comes from the model file of a run under --sandbox.
func (n *node) untrusted() bool { return n.from.isModel && !n.repeated && n.from.document.sandboxed() }

// counts reports whether a key that widens what an oracle may do is to be obeyed, and warns if not.
func (n *node) counts() bool {
	if n.untrusted() {
		n.warn("ignored under --sandbox; to allow it, repeat it with --config or --set")
	}
	return !n.untrusted()
}

// absolute returns the path that a name stands for in n's file.
func (n *node) absolute(name string) string {
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(n.from.dir, name)
}

// file returns an absolute path. An untrusted one must stay in the model's folder.
func (n *node) file() string {
	name := n.text()
	n.confine(name, n.absolute(name))
	return n.absolute(name)
}

// pattern is file for a name that may hold wildcards.
func (n *node) pattern() string {
	path := n.file()
	if n.untrusted() {
		inside, _ := filepath.Rel(n.from.dir, path)
		matches, _ := fs.Glob(os.DirFS(n.from.dir), filepath.ToSlash(inside))
		for _, match := range matches {
			n.confine(match, n.absolute(match))
		}
	}
	return path
}

// confine refuses an untrusted path that leads out of the model's folder and the given ones.
func (n *node) confine(name, path string, others ...string) {
	if n.untrusted() && !within(path, append(others, n.from.dir)...) {
		n.fail("under --sandbox, %s cannot leave the model's folder; to allow it, repeat this key with --config or --set",
			text.Quote(name))
	}
}

// confineProgram applies confine to a program given by its path, and to the arguments that name files.
func (n *node) confineProgram(words, granted []string) {
	for i, word := range words {
		info, err := os.Stat(n.absolute(word))
		if i == 0 && strings.ContainsAny(word, `/\`) || i > 0 && err == nil && info.Mode().IsRegular() {
			n.confine(word, n.absolute(word), slices.Concat(systemFolders, granted)...)
		}
	}
}

// within reports whether path lies in one of the folders once all links are followed.
func within(path string, folders ...string) bool {
	path = resolve(path)
	return path != "" && slices.ContainsFunc(folders, func(folder string) bool {
		inside, err := filepath.Rel(resolve(folder), path)
		return err == nil && filepath.IsLocal(inside)
	})
}

// resolve follows the links in an absolute path whose last parts need not exist. It returns "" where it cannot tell,
// as for a link to a missing file.
func resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(path) == path {
		return ""
	}
	parent := resolve(filepath.Dir(path))
	if parent == "" {
		return ""
	}
	return filepath.Join(parent, filepath.Base(path))
}
