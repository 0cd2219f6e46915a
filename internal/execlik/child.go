package execlik

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/tempera-smc/tempera/models"
)

const (
	// grace is how long a child may take to leave by itself, and to finish its last words.
	grace = 2 * time.Second
	// longestLine bounds an answer, and what is kept of standard error.
	longestLine = 4096
)

// child is one process of the command, with whatever it starts in turn. One goroutine uses it at a time.
type child struct {
	command *exec.Cmd
	family  *family
	stderr  *tail
	// requests go to standard input, and lines come from standard output until it ends.
	requests chan []byte
	lines    chan string
	// exited is closed when the process has been waited for, and ended when nobody listens any more.
	exited, ended chan struct{}

	asked int
	clock *time.Timer
}

func start(s Settings, names []string) (*child, error) {
	c := &child{
		command: shell(s.Command), stderr: &tail{log: s.Logger}, clock: time.NewTimer(s.Timeout),
		requests: make(chan []byte, 1), lines: make(chan string), exited: make(chan struct{}), ended: make(chan struct{}),
	}
	// The pipe is ours, not the command's, so that Wait does not close it before the last line is read.
	output, childsOutput, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("starting the command: %w", err)
	}
	defer childsOutput.Close()
	c.command.Dir, c.command.Env = s.Dir, s.Env
	c.command.Env = append(c.command.Environ(), "SMC_PARAMETERS="+strings.Join(names, " "))
	c.command.Stdout, c.command.Stderr, c.command.WaitDelay = childsOutput, c.stderr, grace/4
	input, err := c.command.StdinPipe()
	if err == nil {
		c.family, err = startFamily(c.command)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting the command: %w", err), output.Close())
	}
	go c.write(input)
	go c.read(output)
	go c.wait(output)
	return c, nil
}

func (c *child) send(q models.Query) {
	c.asked++
	select {
	case c.requests <- appendRequest(nil, c.asked, q):
	default: // it has answered without reading, and the timeout will say so
	}
}

// write has its own goroutine because a child that does not read would block it. A failure shows as a crash.
func (c *child) write(input io.WriteCloser) {
	defer input.Close()
	for request := range c.requests {
		_, _ = input.Write(request)
	}
}

func (c *child) read(output io.Reader) {
	defer close(c.lines)
	for reader := bufio.NewReaderSize(output, longestLine); ; {
		line, err := reader.ReadSlice('\n')
		// A line that a crash cut short may look like a number.
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		select {
		case c.lines <- string(line):
		case <-c.ended:
		}
	}
}

// wait also ends what the process left behind, which would otherwise hold its output open.
func (c *child) wait(output io.Closer) {
	_ = c.command.Wait() // ProcessState tells the rest
	c.family.kill()
	close(c.exited)
	<-c.ended
	_ = output.Close()
}

// end closes the child's input, which asks it to leave, and kills it if it has not done so in time.
func (c *child) end(patience time.Duration) (leftByItself bool) {
	close(c.requests)
	close(c.ended)
	c.clock.Stop()
	select {
	case <-c.exited:
		return true
	case <-time.After(patience):
		c.family.kill()
		<-c.exited
		return false
	}
}

// fail ends the child and adds its own words to the cause.
func (c *child) fail(cause error) error {
	c.end(grace / 8)
	return c.stderr.after(cause)
}

func (c *child) crash() error {
	if !c.end(grace) {
		return c.stderr.after(errors.New("the command closed its standard output without answering"))
	}
	return c.stderr.after(fmt.Errorf("the command ended without answering (%v)", c.command.ProcessState))
}

// tail keeps the end of standard error. It is read only after the process has been waited for.
type tail struct {
	log  *zerolog.Logger
	text []byte
}

func (t *tail) Write(data []byte) (int, error) {
	t.log.Debug().Bytes("text", bytes.TrimSpace(data)).Msg("the command wrote to standard error")
	t.text = append(t.text, data...)
	t.text = slices.Delete(t.text, 0, max(0, len(t.text)-longestLine))
	return len(data), nil
}

func (t *tail) after(cause error) error {
	words := strings.TrimSpace(printable(string(t.text)))
	if words == "" {
		return cause
	}
	return fmt.Errorf("%w. Its last words on standard error:\n    %s", cause, strings.ReplaceAll(words, "\n", "\n    "))
}
