//go:build unix

package execlik

import (
	"errors"
	"os"
	"os/exec"
	"sync"
	"syscall"
)

// guarded runs "$1" beside a watchman, who reads a pipe that only this process can write. However this process ends,
// SIGKILL included, the pipe closes and he kills the process group.
const guarded = `( (read -r _ <&3; kill -s KILL -- -$$) </dev/null >/dev/null 2>&1 & ); exec /bin/sh -c "$1" 3<&-`

func shell(command string) *exec.Cmd { return exec.Command("/bin/sh", "-c", guarded, "sh", command) }

// family is a process group. Being apart from the terminal's, it does not get Ctrl-C, so a run can stop in good order.
type family struct{ kill func() }

func startFamily(command *exec.Cmd) (*family, error) {
	watched, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer watched.Close()
	command.ExtraFiles, command.SysProcAttr = []*os.File{watched}, &syscall.SysProcAttr{Setpgid: true}
	if err := command.Start(); err != nil {
		return nil, errors.Join(err, lifeline.Close())
	}
	// Until the lifeline closes the watchman keeps the group alive, so its number cannot have gone to another.
	group := command.Process.Pid
	return &family{kill: sync.OnceFunc(func() {
		_ = syscall.Kill(-group, syscall.SIGKILL)
		_ = lifeline.Close()
	})}, nil
}
