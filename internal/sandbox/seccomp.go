//go:build linux && (amd64 || arm64)

package sandbox

import (
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// forbidden calls reach other processes, the mounts or the kernel's own state.
var forbidden = []uint32{
	unix.SYS_PTRACE, unix.SYS_PROCESS_VM_READV, unix.SYS_PROCESS_VM_WRITEV, unix.SYS_PIDFD_GETFD, unix.SYS_KCMP,
	unix.SYS_UNSHARE, unix.SYS_SETNS, unix.SYS_MOUNT, unix.SYS_UMOUNT2, unix.SYS_PIVOT_ROOT, unix.SYS_CHROOT,
	unix.SYS_OPEN_TREE, unix.SYS_MOVE_MOUNT, unix.SYS_FSOPEN, unix.SYS_FSMOUNT, unix.SYS_FSPICK, unix.SYS_MOUNT_SETATTR,
	unix.SYS_OPEN_BY_HANDLE_AT, unix.SYS_BPF, unix.SYS_PERF_EVENT_OPEN, unix.SYS_USERFAULTFD, unix.SYS_SYSLOG,
	unix.SYS_KEYCTL, unix.SYS_ADD_KEY, unix.SYS_REQUEST_KEY, unix.SYS_FANOTIFY_INIT, unix.SYS_QUOTACTL,
}

// absent calls seem not to exist, so that programs fall back on others. The first three take arguments that a
// filter cannot see; the rest hold memory that no process is charged for.
var absent = []uint32{
	unix.SYS_CLONE3, unix.SYS_OPENAT2, unix.SYS_IO_URING_SETUP,
	unix.SYS_MEMFD_CREATE, unix.SYS_MEMFD_SECRET, unix.SYS_SHMGET, unix.SYS_MSGGET,
}

// modeArguments gives, for the calls that set a file's mode, the position of that argument.
var modeArguments = append([][2]uint32{
	{unix.SYS_FCHMOD, 1}, {unix.SYS_FCHMODAT, 2}, {unix.SYS_FCHMODAT2, 2}, {unix.SYS_MKNODAT, 2},
}, legacyModeArguments...)

// openArguments gives that position for the calls that heed it only if their flags, just before it, make a file.
var openArguments = append([][2]uint32{{unix.SYS_OPENAT, 3}}, legacyOpenArguments...)

const (
	newNamespaces = unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWNET | unix.CLONE_NEWIPC |
		unix.CLONE_NEWUTS | unix.CLONE_NEWCGROUP
	makesFile      = unix.O_CREAT | unix.O_TMPFILE&^unix.O_DIRECTORY
	x32Calls       = 0x40000000
	socketTypeMask = 0xf
	// Offsets in struct seccomp_data.
	callOffset, architectureOffset, argumentsOffset = 0, 4, 16
)

// filter is a piece of a BPF program.
type filter = []unix.SockFilter

func load(offset uint32) filter {
	return filter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}}
}

// argument loads the lower half of an argument.
func argument(i uint32) filter { return load(argumentsOffset + 8*i) }

func verdict(action uint32) filter { return filter{{Code: unix.BPF_RET | unix.BPF_K, K: action}} }

func fail(errno unix.Errno) filter { return verdict(unix.SECCOMP_RET_ERRNO | uint32(errno)) }

// when runs a body, which must end in a verdict, if the loaded word passes a test against k.
func when(test uint16, k uint32, body ...filter) filter {
	all := slices.Concat(body...)
	return append(filter{{Code: unix.BPF_JMP | test | unix.BPF_K, K: k, Jf: uint8(len(all))}}, all...)
}

func program(network bool) filter {
	const equals, hasAny = unix.BPF_JEQ, unix.BPF_JSET
	allowed, denied := verdict(unix.SECCOMP_RET_ALLOW), fail(unix.EACCES)
	// A datagram socket could send to any path without connecting.
	onlyStreams := slices.Concat(argument(1), filter{{Code: unix.BPF_ALU | unix.BPF_AND | unix.BPF_K, K: socketTypeMask}},
		when(equals, unix.SOCK_STREAM, allowed), when(equals, unix.SOCK_SEQPACKET, allowed), denied)
	internet, connect := denied, denied
	if network {
		internet, connect = allowed, verdict(unix.SECCOMP_RET_USER_NOTIF)
	}
	sockets := slices.Concat(argument(0), when(equals, unix.AF_UNIX, onlyStreams),
		when(equals, unix.AF_INET, internet), when(equals, unix.AF_INET6, internet), denied)
	rules := slices.Concat(
		load(architectureOffset), filter{{Code: unix.BPF_JMP | equals | unix.BPF_K, K: architecture, Jt: 1}},
		verdict(unix.SECCOMP_RET_KILL_PROCESS),
		load(callOffset), when(hasAny, x32Calls, fail(unix.ENOSYS)),
		when(equals, unix.SYS_SOCKET, sockets), when(equals, unix.SYS_SOCKETPAIR, sockets), when(equals, unix.SYS_CONNECT, connect),
		when(equals, unix.SYS_CLONE, argument(0), when(hasAny, newNamespaces, fail(unix.EPERM)), allowed),
		when(equals, unix.SYS_FALLOCATE, fail(unix.EOPNOTSUPP)), // it can take space beyond the cap on a file's size
	)
	for _, call := range forbidden {
		rules = append(rules, when(equals, call, fail(unix.EPERM))...)
	}
	for _, call := range absent {
		rules = append(rules, when(equals, call, fail(unix.ENOSYS))...)
	}
	// A set-user-ID program left in a grant would work outside.
	plainMode := func(i uint32) filter {
		return slices.Concat(argument(i), when(hasAny, unix.S_ISUID, fail(unix.EPERM)), allowed)
	}
	for _, call := range modeArguments {
		rules = append(rules, when(equals, call[0], plainMode(call[1]))...)
	}
	for _, call := range openArguments {
		rules = append(rules, when(equals, call[0], argument(call[1]-1), when(hasAny, makesFile, plainMode(call[1])), allowed)...)
	}
	return append(rules, allowed...)
}

// applySeccomp filters the calls of this thread. With a network, this process then serves their calls of connect.
func applySeccomp(network bool) error {
	rules := program(network)
	install := func(flags uintptr) (uintptr, unix.Errno) {
		result, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags,
			uintptr(unsafe.Pointer(&unix.SockFprog{Len: uint16(len(rules)), Filter: &rules[0]})))
		return result, errno
	}
	var flags uintptr
	if network {
		flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	}
	listener, errno := install(flags)
	if network && errno == unix.EINVAL { // before Linux 5.19
		listener, errno = install(unix.SECCOMP_FILTER_FLAG_NEW_LISTENER)
	}
	if errno != 0 {
		return errno
	}
	if network {
		go serveConnects(listener)
	}
	return nil
}
