//go:build unix

package execlik

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// stubborn starts a grandchild that holds the named pipe open, answers once, and then ignores the end of its input.
const stubborn = `exec 4>held; sleep 60 >&4 & read -r id rest; echo "$id 0"; echo ready >&4; sleep 60`

// whenAllAreGone returns a folder with a named pipe, and channels that say when it has been written to and when it has no writer left.
func whenAllAreGone(t *testing.T) (folder string, ready, gone chan struct{}) {
	folder, ready, gone = t.TempDir(), make(chan struct{}), make(chan struct{})
	path := filepath.Join(folder, "held")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() {
		if pipe, err := os.Open(path); err == nil {
			defer pipe.Close()
			_, _ = bufio.NewReader(pipe).ReadString('\n')
			close(ready)
			_, _ = io.Copy(io.Discard, pipe)
			close(gone)
		}
	}()
	return folder, ready, gone
}

func await(t *testing.T, event <-chan struct{}, what string) {
	t.Helper()
	select {
	case <-event:
	case <-time.After(30 * time.Second):
		t.Fatalf("still waiting for %s", what)
	}
}

func stubbornPool(t *testing.T, folder string) *Pool {
	p, err := New(standardNormal, Settings{Command: stubborn, Dir: folder})
	if err == nil {
		_, err = p.evaluate(t.Context(), at(0))
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestCloseEndsGrandchildren(t *testing.T) {
	t.Parallel()
	folder, ready, gone := whenAllAreGone(t)
	p := stubbornPool(t, folder)
	await(t, ready, "the child")
	if group, err := syscall.Getpgid(p.idle[0].command.Process.Pid); err != nil || group == syscall.Getpgrp() {
		t.Errorf("the child would get the terminal's Ctrl-C: group %d, %v", group, err)
	}
	p.Close()
	await(t, gone, "the children to end")
}

func TestChildrenEndWithAKilledParent(t *testing.T) {
	if folder := os.Getenv("EXECLIK_PARENT_IN"); folder != "" {
		defer stubbornPool(t, folder).Close()
		time.Sleep(time.Minute)
	}
	t.Parallel()
	folder, ready, gone := whenAllAreGone(t)
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), "EXECLIK_PARENT_IN="+folder)
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, ready, "the child")
	_ = parent.Process.Kill()
	_ = parent.Wait()
	await(t, gone, "the children to end")
}
