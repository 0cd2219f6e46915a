package execlik

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// shell passes the command on as typed, since cmd.exe does not follow the quoting of other programs.
// A process group of its own keeps Ctrl-C from it, so a run can stop in good order.
func shell(command string) *exec.Cmd {
	interpreter := cmp.Or(os.Getenv("ComSpec"), "cmd.exe")
	c := exec.Command(interpreter)
	c.SysProcAttr = &syscall.SysProcAttr{
		CmdLine:       syscall.EscapeArg(interpreter) + ` /d /s /c "` + command + `"`,
		CreationFlags: windows.CREATE_NEW_PROCESS_GROUP,
	}
	return c
}

// family is a job object, whose processes Windows ends when its handle closes, however this process ends.
type family struct{ kill func() }

func startFamily(command *exec.Cmd) (*family, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(job))
	}
	// Where jobs may not nest, this fails, and only the shell can be killed. The rest still see their input end.
	_ = command.Process.WithHandle(func(process uintptr) { _ = windows.AssignProcessToJobObject(job, windows.Handle(process)) })
	return &family{kill: sync.OnceFunc(func() {
		_ = windows.CloseHandle(job)
		_ = command.Process.Kill()
	})}, nil
}
