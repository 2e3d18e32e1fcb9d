package process

import (
	"os"
	"os/exec"
	"strconv"
)

func prepare(*exec.Cmd) {}

func killGroup(int) {}

func killTree(p *os.Process) {
	_ = exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(p.Pid)).Run()
	_ = p.Kill()
}
