package sandbox

import "golang.org/x/sys/unix"

const architecture = unix.AUDIT_ARCH_X86_64

var legacyModeArguments = [][2]uint32{{unix.SYS_CHMOD, 1}, {unix.SYS_CREAT, 1}, {unix.SYS_MKNOD, 1}}

var legacyOpenArguments = [][2]uint32{{unix.SYS_OPEN, 2}}
