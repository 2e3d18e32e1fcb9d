// Package slurmtest runs a private Slurm cluster of one node on the loopback interface, for tests and benchmarks.
package slurmtest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// ErrMissing says that this machine lacks Slurm or munge.
var ErrMissing = errors.New("the daemons of Slurm and munge are not installed")

const (
	cpus     = 64 // claimed, whatever the machine has
	patience = 2 * time.Minute
)

const configuration = `ClusterName=test
SlurmctldHost=%[1]s(127.0.0.1)
SlurmctldPort=%[2]d
SlurmdPort=%[3]d
SlurmUser=%[4]s
SlurmdUser=%[4]s
AuthType=auth/munge
AuthInfo=socket=%[5]s/munge
StateSaveLocation=%[5]s/state
SlurmdSpoolDir=%[5]s/spool
SlurmctldPidFile=%[5]s/slurmctld.pid
SlurmdPidFile=%[5]s/slurmd.pid
CommunicationParameters=%[6]s
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1024
SlurmdParameters=config_overrides
ReturnToService=2
MessageTimeout=60
KillWait=2
NodeName=node NodeHostname=%[1]s NodeAddr=127.0.0.1 CPUs=%[7]d RealMemory=%[8]d
PartitionName=all Nodes=node Default=YES State=UP
`

// Cluster is a running cluster.
type Cluster struct {
	// Env is the setting that leads Slurm's commands to it.
	Env     string
	dir     string
	daemons []*exec.Cmd
}

// Start returns when the cluster takes jobs.
func Start() (*Cluster, error) {
	dir, err := os.MkdirTemp("", "slurm-")
	if err != nil {
		return nil, err
	}
	c := &Cluster{Env: "SLURM_CONF=" + filepath.Join(dir, "slurm.conf"), dir: dir}
	if err := c.start(); err != nil {
		log, _ := os.ReadFile(filepath.Join(dir, "log"))
		c.Stop()
		return nil, fmt.Errorf("%w\n%s", err, log)
	}
	return c, nil
}

func (c *Cluster) start() error {
	if err := c.configure(); err != nil {
		return err
	}
	at := func(name string) string { return filepath.Join(c.dir, name) }
	if err := c.daemon("munged", "--foreground", "--force", "--key-file="+at("key"), "--socket="+at("munge"),
		"--pid-file="+at("munge.pid"), "--seed-file="+at("seed")); err != nil {
		return err
	}
	if err := await("munged", func() bool { return exec.Command("munge", "--no-input", "--socket="+at("munge")).Run() == nil }); err != nil {
		return err
	}
	if err := errors.Join(c.daemon("slurmctld", "-D", "-i"), c.daemon("slurmd", "-D", "-N", "node")); err != nil {
		return err
	}
	return await("the node", func() bool { return slices.Equal(c.Run("sinfo", "--noheader", "--format=%t"), []string{"idle"}) })
}

func (c *Cluster) configure() error {
	me, userErr := user.Current()
	name, nameErr := os.Hostname()
	if err := errors.Join(userErr, nameErr); err != nil {
		return err
	}
	var ports [2]int
	for i := range ports {
		listener, err := reservePort()
		if err != nil {
			return err
		}
		defer func() { _ = listener.Close() }()
		ports[i] = listener.Addr().(*net.TCPAddr).Port
	}
	// Slurm listens either on all addresses or on that of the host's name.
	var binding string
	if addresses, _ := net.LookupHost(name); slices.Equal(addresses, []string{"127.0.0.1"}) {
		binding = "NoInAddrAny,NoCtldInAddrAny"
	}
	name, _, _ = strings.Cut(name, ".")
	settings := fmt.Appendf(nil, configuration, name, ports[0], ports[1], me.Username, c.dir, binding, cpus, cpus<<10)
	return errors.Join(
		os.Mkdir(filepath.Join(c.dir, "state"), 0o700), os.Mkdir(filepath.Join(c.dir, "spool"), 0o700),
		os.WriteFile(filepath.Join(c.dir, "key"), []byte(rand.Text()+rand.Text()), 0o600),
		os.WriteFile(filepath.Join(c.dir, "slurm.conf"), settings, 0o644))
}

// reservePort keeps below the ports that the system hands out, one of which another program could get before Slurm
// listens on it.
func reservePort() (listener net.Listener, err error) {
	const lowest, count = 20_000, 10_000
	for i := range count {
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", lowest+(2*os.Getpid()+i)%count)); err == nil {
			break
		}
	}
	return listener, err
}

func (c *Cluster) daemon(name string, args ...string) error {
	path, err := exec.LookPath(name)
	if err != nil {
		if path, err = exec.LookPath("/usr/sbin/" + name); err != nil {
			return ErrMissing
		}
	}
	log, err := os.OpenFile(filepath.Join(c.dir, "log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	cmd := exec.Command(path, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), c.Env), log, log
	if err := cmd.Start(); err != nil {
		return err
	}
	c.daemons = append(c.daemons, cmd)
	return nil
}

func await(what string, ready func() bool) error {
	for start := time.Now(); !ready(); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > patience {
			return fmt.Errorf("gave up waiting for %s", what)
		}
	}
	return nil
}

// Run runs one of Slurm's commands against the cluster, and returns the words that it prints.
func (c *Cluster) Run(name string, args ...string) []string {
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), c.Env)
	output, _ := cmd.Output()
	return strings.Fields(string(output))
}

// Jobs lists the IDs of the jobs that wait, run or are ending.
func (c *Cluster) Jobs() []string { return c.Run("squeue", "--noheader", "--format=%i") }

// Stop cancels all jobs, and ends the daemons.
func (c *Cluster) Stop() {
	if len(c.daemons) == 3 {
		c.Run("scancel", "--partition=all")
		_ = await("the jobs to end", func() bool { return len(c.Jobs()) == 0 })
	}
	for _, daemon := range c.daemons {
		_, _ = daemon.Process.Kill(), daemon.Wait()
	}
	_ = os.RemoveAll(c.dir)
}
