//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

var deviceLinks = map[string]string{
	"/dev/fd": "/proc/self/fd", "/dev/stdin": "fd/0", "/dev/stdout": "fd/1", "/dev/stderr": "fd/2",
}

// tree is a detached copy of the mounts at and under a path.
type tree struct {
	fd    int
	isDir bool
}

func cloneTree(path string, attributes uint64) (tree, error) {
	fd, err := unix.OpenTree(unix.AT_FDCWD, path, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE)
	var stat unix.Stat_t
	if err == nil {
		err = errors.Join(unix.Fstat(fd, &stat),
			unix.MountSetattr(fd, "", unix.AT_EMPTY_PATH|unix.AT_RECURSIVE, &unix.MountAttr{Attr_set: attributes | unix.MOUNT_ATTR_NOSUID}))
	}
	if err != nil {
		return tree{}, fmt.Errorf("%s: %w", path, err)
	}
	return tree{fd, stat.Mode&unix.S_IFMT == unix.S_IFDIR}, nil
}

// cloneTrees takes what the view shows, by the path at which it is to appear. Read-only mounts also stop changes of
// mode, owner and times, which Landlock does not govern.
func (v *view) cloneTrees() (trees map[string]tree, err error) {
	trees = map[string]tree{}
	add := func(source, target string, attributes uint64) {
		if err == nil {
			trees[target], err = cloneTree(source, attributes)
		}
	}
	for _, path := range v.Read {
		add(path, path, unix.MOUNT_ATTR_RDONLY|unix.MOUNT_ATTR_NODEV)
	}
	for _, path := range v.Write {
		add(path, path, unix.MOUNT_ATTR_NODEV)
	}
	for _, path := range devices {
		add(path, path, unix.MOUNT_ATTR_RDONLY)
	}
	for _, path := range v.Hidden {
		if withinAny(path, v.Read) { // a device on a mount that allows none cannot be opened
			add("/dev/null", path, unix.MOUNT_ATTR_RDONLY|unix.MOUNT_ATTR_NODEV)
		}
	}
	return trees, err
}

// mount makes the view this process's whole file system. It is put together on top of the folder root.
func (v *view) mount(root string) error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	trees, err := v.cloneTrees()
	if err != nil {
		return err
	}
	const plain = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	if err := unix.Mount("tmpfs", root, "tmpfs", plain, "mode=755"); err != nil {
		return err
	}
	if err := errors.Join(os.Chdir(root), v.makeSkeleton(trees)); err != nil {
		return err
	}
	for _, path := range slices.Sorted(maps.Keys(trees)) { // a folder comes before what it holds
		if err := unix.MoveMount(trees[path].fd, "", unix.AT_FDCWD, "."+path, unix.MOVE_MOUNT_F_EMPTY_PATH); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		_ = unix.Close(trees[path].fd)
	}
	if err := unix.Mount("proc", "proc", "proc", plain|unix.MS_RDONLY, "subset=pid"); err != nil {
		return fmt.Errorf("/proc: %w", err)
	}
	// The old root lands on top of the new, and is taken off; see pivot_root(2).
	if err := unix.PivotRoot(".", "."); err != nil {
		return fmt.Errorf("pivot_root: %w", err)
	}
	return errors.Join(unix.Unmount(".", unix.MNT_DETACH), unix.Mount("", "/", "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY|plain, ""))
}

// makeSkeleton makes the mount points and links in the current folder.
func (v *view) makeSkeleton(trees map[string]tree) error {
	errs := []error{os.Mkdir("proc", 0o755)}
	for path, tree := range trees {
		if tree.isDir {
			errs = append(errs, os.MkdirAll("."+path, 0o755))
		} else {
			errs = append(errs, os.MkdirAll("."+filepath.Dir(path), 0o755), os.WriteFile("."+path, nil, 0o644))
		}
	}
	links := maps.Clone(deviceLinks)
	maps.Copy(links, v.Links)
	for link, target := range links {
		errs = append(errs, os.MkdirAll("."+filepath.Dir(link), 0o755), os.Symlink(target, "."+link))
	}
	return errors.Join(errs...)
}
