package runfolder

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile replaces a file so that, whatever happens, it holds all of its old content or all of the new.
// What is not a regular file, such as /dev/stdout or a link, is written to in place.
func WriteFile(path string, write func(io.Writer) error) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return describe(path, fill(path, write, false))
	}
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprintf(".%s.%d.tmp", filepath.Base(path), os.Getpid()))
	return install([]*draft{{path, temporary, write}}, nil)
}

// CheckWritable reports a path that plainly cannot be a file.
func CheckWritable(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder: give the name of a file", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("cannot write %s: there is no folder %s", path, filepath.Dir(path))
	}
	return nil
}

// A draft is a file that is written under another name, and then renamed.
type draft struct {
	path, temporary string
	write           func(io.Writer) error
}

// install writes every draft before it renames any, so that a full disk changes nothing. ready is called in between.
func install(drafts []*draft, ready func() error) error {
	for _, d := range drafts {
		defer os.Remove(d.temporary)
		if err := fill(d.temporary, d.write, true); err != nil {
			return describe(d.path, err)
		}
	}
	if ready != nil {
		if err := ready(); err != nil {
			return err
		}
	}
	for _, d := range drafts {
		if err := os.Rename(d.temporary, d.path); err != nil {
			return describe(d.path, err)
		}
	}
	// This makes the renames outlast a power cut. Not every system can do it.
	if dir, err := os.Open(filepath.Dir(drafts[0].path)); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
	return nil
}

func fill(path string, write func(io.Writer) error, durable bool) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = cmp.Or(write(buffered), buffered.Flush()); err == nil && durable {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}

// describe names the file that the user knows, in place of the temporary one.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: "writing", Path: path, Err: cause.Err}
	}
	return err
}
