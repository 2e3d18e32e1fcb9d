//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/lipsolve/lipsolve/internal/reaper"
)

// A program that is granted the network must still reach no Unix socket, and a filter cannot tell one socket from
// another. So the first process connects on its behalf, with copies of the socket and the address, which the
// program cannot swap after they are checked. See seccomp_unotify(2).

type notification struct {
	id                 uint64
	thread, flags      uint32
	call, architecture uint32
	instruction        uint64
	arguments          [6]uint64
}

type response struct {
	id    uint64
	value int64
	errno int32
	flags uint32
}

func serveConnects(listener uintptr) {
	for {
		var n notification
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, listener, unix.SECCOMP_IOCTL_NOTIF_RECV, uintptr(unsafe.Pointer(&n)))
		switch errno {
		case 0:
			go func() {
				r := response{id: n.id}
				if failure, failed := errors.AsType[unix.Errno](connectFor(&n)); failed {
					r.errno = -int32(failure)
				}
				_, _, _ = unix.Syscall(unix.SYS_IOCTL, listener, unix.SECCOMP_IOCTL_NOTIF_SEND, uintptr(unsafe.Pointer(&r)))
			}()
		case unix.EINTR, unix.ENOENT:
		default:
			_ = unix.Close(int(listener)) // connect fails from now on
			return
		}
	}
}

func connectFor(n *notification) error {
	process, err := unix.PidfdOpen(reaper.Field(fmt.Sprintf("/proc/%d/status", n.thread), "Tgid:"), 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(process) }()
	socket, err := unix.PidfdGetfd(process, int(int32(n.arguments[0])), 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(socket) }()
	if domain, _ := unix.GetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_DOMAIN); domain != unix.AF_INET && domain != unix.AF_INET6 {
		return unix.EACCES
	}
	var address [128]byte // struct sockaddr_storage
	size := min(uint32(n.arguments[2]), uint32(len(address)))
	if _, err := unix.ProcessVMReadv(int(n.thread), []unix.Iovec{{Base: &address[0], Len: uint64(size)}},
		[]unix.RemoteIovec{{Base: uintptr(n.arguments[1]), Len: int(size)}}, 0); err != nil {
		return err
	}
	if _, _, errno := unix.Syscall(unix.SYS_CONNECT, uintptr(socket), uintptr(unsafe.Pointer(&address)), uintptr(size)); errno != 0 {
		return errno
	}
	return nil
}
