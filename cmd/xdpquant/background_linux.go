package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// attachedWord is what the background process writes to its parent once attached.
const attachedWord = "attached"

// startInBackground runs this program again with args, in a session of its
// own. It passes on the child's messages until the child has attached or failed.
func startInBackground(env *environment, args []string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	child := exec.CommandContext(env.ctx, program, args...)
	child.Cancel = func() error { return child.Process.Signal(syscall.SIGTERM) }
	child.Env = append(os.Environ(), backgroundVariable+"=1")
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	verdict, verdictErr := child.StdoutPipe()
	messages, messagesErr := child.StderrPipe()
	if err := errors.Join(verdictErr, messagesErr); err != nil {
		return err
	}
	defer verdict.Close()
	defer messages.Close()
	// The caller may wait on pipes that it passed beyond the first three. Linux
	// before 5.11 refuses this, and the child then holds them.
	_ = unix.CloseRange(3, math.MaxUint32, unix.CLOSE_RANGE_CLOEXEC)
	if err := child.Start(); err != nil {
		return fmt.Errorf("start the background process: %w", err)
	}

	text, _ := io.ReadAll(messages) // whatever goes wrong here, the verdict tells
	_, _ = env.stderr.Write(text)
	if word, _ := io.ReadAll(verdict); string(word) == attachedWord && env.ctx.Err() == nil {
		fmt.Fprintf(env.stderr, "Running as pid %d: see 'xdpquant top', and stop it with 'xdpquant detach'.\n", child.Process.Pid)
		return nil
	}
	err = child.Wait()
	if code := child.ProcessState.ExitCode(); code > 0 {
		return reportedExit(code)
	}
	return errors.Join(errors.New("the background process was stopped while it started"), err)
}

// releaseParent lets startInBackground return. Output is discarded from here on.
func releaseParent() error {
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	if _, err := os.Stdout.WriteString(attachedWord); err != nil {
		return err
	}
	return errors.Join(unix.Dup3(int(null.Fd()), unix.Stdout, 0), unix.Dup3(int(null.Fd()), unix.Stderr, 0))
}
