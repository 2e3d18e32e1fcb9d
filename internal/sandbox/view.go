//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// What every confined program may read, where it exists. Of /etc, that is only what programs need in order to run.
var (
	systemFiles = strings.Fields(`/usr /bin /sbin /lib /lib32 /lib64 /nix/store /sys/devices/system/cpu
		/etc/ld.so.cache /etc/alternatives /etc/localtime /etc/R /etc/python3* /etc/java*`)
	networkFiles = strings.Fields(`/etc/resolv.conf /etc/hosts /etc/nsswitch.conf /etc/services /etc/ssl/certs
		/etc/pki/tls/certs /etc/pki/ca-trust/extracted`)
	devices    = strings.Fields("/dev/null /dev/zero /dev/full /dev/random /dev/urandom")
	systemPath = []string{"/usr/local/bin", "/usr/bin", "/bin"}
)

const maxLinks = 40 // as in the kernel

// view is the file system that a confined program sees. Its paths have no symbolic link in them.
type view struct {
	Read, Write, Hidden []string
	// Links are the symbolic links on the way to those paths, by where they stand.
	Links map[string]string
}

func within(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, strings.TrimSuffix(folder, "/")+"/")
}

func withinAny(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return within(path, folder) })
}

// resolve returns the real path of a file, and the links that lead to it.
func resolve(path string) (resolved string, links map[string]string, err error) {
	resolved, links = "/", map[string]string{}
	followed := 0
	for rest := strings.Split(path, "/"); len(rest) > 0; {
		next := filepath.Join(resolved, rest[0])
		rest = rest[1:]
		info, err := os.Lstat(next)
		if err != nil {
			return "", nil, err
		}
		if info.Mode()&fs.ModeSymlink == 0 {
			resolved = next
			continue
		}
		if links[next], err = os.Readlink(next); err != nil {
			return "", nil, err
		}
		if followed++; followed > maxLinks {
			return "", nil, errors.New("too many links")
		}
		if rest = append(strings.Split(links[next], "/"), rest...); filepath.IsAbs(links[next]) {
			resolved = "/"
		}
	}
	return resolved, links, nil
}

// grant adds a path to a list, with the links that lead to it.
func (v *view) grant(list *[]string, path string) error {
	resolved, links, err := resolve(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if err != nil {
		return fmt.Errorf("cannot grant %s: %w", path, err)
	}
	if resolved == "/" || within(resolved, "/proc") || resolved == "/dev" {
		return fmt.Errorf("cannot grant %s, as that would undo the sandbox; grant what is needed within it", path)
	}
	for link, target := range links {
		if withinAny(link, v.Write) {
			return fmt.Errorf("cannot grant %s: the program could point the link %s anywhere", path, link)
		}
		v.Links[link] = target
	}
	if !withinAny(resolved, *list) && !withinAny(resolved, v.Write) {
		*list = append(*list, resolved)
	}
	return nil
}

func (v *view) grantAll(policy Policy, own ...string) error {
	v.Links = map[string]string{}
	// The second round finds links that stand in a folder which is granted later in the first.
	for _, path := range slices.Concat(policy.Write, own, policy.Write) {
		if err := v.grant(&v.Write, path); err != nil {
			return err
		}
	}
	system := systemFiles
	if policy.Network {
		system = slices.Concat(systemFiles, networkFiles)
	}
	for _, pattern := range system {
		paths, _ := filepath.Glob(pattern)
		v.grantIfThere(paths...)
	}
	for _, path := range policy.Read {
		if err := v.grant(&v.Read, path); err != nil {
			return err
		}
	}
	for _, path := range policy.Hidden {
		resolved, links, err := resolve(path)
		if err != nil {
			continue // it is not on this machine
		}
		links[resolved] = ""
		for step := range links {
			if withinAny(step, v.Write) {
				return fmt.Errorf("%s lies where the program may write; keep it elsewhere", path)
			}
		}
		v.Hidden = append(v.Hidden, resolved)
	}
	return nil
}

func (v *view) grantIfThere(paths ...string) {
	for _, path := range paths {
		_ = v.grant(&v.Read, path)
	}
}
