// Package runfolder keeps a run on disk, so that it survives being killed at any moment.
//
// One file, the checkpoint, holds the whole run, and is only ever replaced by a rename. The other files are written from
// it for people and other programs. An update has a checkpoint of its own until it is finished.
package runfolder

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// The files of a run.
const (
	checkpointName = "checkpoint"
	updateName     = "update.checkpoint"
	lockName       = ".lock"
	dataName       = "run-data.csv"
	modelName      = "run-model.smc"
	drawsName      = "draws.csv"
	scoresName     = "scores.csv"
	summaryName    = "summary.json"
	// ReportName is where a folder keeps its report, which goes when the run changes.
	ReportName = "report.html"
)

// ownNames lists the summary first, since its presence says that the rest is a finished run.
func ownNames() []string {
	return []string{summaryName, drawsName, scoresName, ReportName, updateName, dataName, modelName, checkpointName}
}

// Files returns the paths in a folder that only the run itself may write.
func Files(dir string) (paths []string) {
	for _, name := range ownNames() {
		if name != ReportName {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

// Folder is a run's folder, which only this process may write to until it is closed.
type Folder struct {
	Dir  string
	lock *os.File
	// updating says that the checkpoint holds a finished run, which must last until the update is finished too.
	updating bool
}

// ErrExists says that a folder already holds a run.
var ErrExists = errors.New("already holds a run")

// CheckFree reports whether [Create] would refuse the folder, without touching it.
func CheckFree(dir string, replace bool) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, and a run needs a folder", dir)
	}
	// The lock marks a run's folder even if its checkpoint has been removed.
	hasRun := exists(filepath.Join(dir, checkpointName))
	if replace && (hasRun || exists(filepath.Join(dir, lockName))) {
		return nil
	}
	if hasRun {
		return fmt.Errorf("%s %w", dir, ErrExists)
	}
	for _, name := range ownNames() {
		if exists(filepath.Join(dir, name)) {
			return fmt.Errorf("%s is not a run folder, and a run would overwrite its %s: choose another", dir, name)
		}
	}
	return nil
}

// Create starts a folder with the run's first checkpoint. It removes a run that is there only if told to replace it,
// and only once the new one is safely on disk.
func Create(dir string, replace bool, r *Record) (*Folder, error) {
	if err := CheckFree(dir, replace); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	f, err := acquire(dir)
	if err != nil {
		return nil, err
	}
	if err = CheckFree(dir, replace); err == nil { // again, since another process may have been quicker
		err = f.commit(r, nil, ownNames()[:len(ownNames())-1])
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Open locks a folder and reads its run.
func Open(dir string) (*Folder, *Record, error) {
	if err := checkIsRun(dir); err != nil {
		return nil, nil, err
	}
	f, err := acquire(dir)
	if err != nil {
		return nil, nil, err
	}
	r, err := Read(dir)
	if err != nil {
		f.Close()
		return nil, nil, err
	}
	f.updating = r.Result != nil
	return f, r, nil
}

// ErrBusy says that another process is writing to the folder.
var ErrBusy = errors.New("is in use by another smc process")

// acquire takes a lock that the system releases when the process ends, however it ends.
func acquire(dir string) (*Folder, error) {
	file, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if heldElsewhere(file) {
		file.Close()
		return nil, fmt.Errorf("%s %w: wait for it, or stop it", dir, ErrBusy)
	}
	return &Folder{Dir: dir, lock: file}, nil
}

// Close releases the folder.
func (f *Folder) Close() { f.lock.Close() }

// Save replaces the checkpoint of an unfinished run or update. If it fails, the last one is still there.
func (f *Folder) Save(r *Record) error {
	name := checkpointName
	if f.updating {
		name = updateName
	}
	return install([]*draft{f.draft(name, r.write)}, nil)
}

// Finish stores a finished run and writes its results. If it fails, the folder is as it was.
func (f *Folder) Finish(r *Record, summary []byte) error {
	results := []*draft{f.draft(drawsName, r.writeDraws)}
	if len(r.Result.Scores) > 0 {
		results = append(results, f.draft(scoresName, r.writeScores))
	}
	results = append(results, f.draft(summaryName, func(w io.Writer) error { _, err := w.Write(summary); return err }))
	var stale []string
	if exists(f.path(updateName)) {
		stale = []string{ReportName}
	}
	if err := f.commit(r, results, stale); err != nil {
		return err
	}
	return f.remove(updateName)
}

// commit writes the checkpoint, the copies of the model and data, and the results, in place of the stale files.
func (f *Folder) commit(r *Record, results []*draft, stale []string) error {
	drafts := []*draft{f.draft(checkpointName, r.write)}
	for name, write := range r.copies() {
		hash := sha256.New()
		if err := write(hash); err != nil {
			return err
		}
		if digest := Digest(hash.Sum(nil)); !slices.Contains(r.Copies, digest) {
			r.Copies = append(r.Copies, digest)
		}
		drafts = append(drafts, f.draft(name, write))
	}
	return install(append(drafts, results...), func() error { return f.remove(stale...) })
}

func (f *Folder) path(name string) string { return filepath.Join(f.Dir, name) }

// draft has a fixed temporary name, so that what a killed process left is overwritten and does not pile up.
func (f *Folder) draft(name string, write func(io.Writer) error) *draft {
	return &draft{path: f.path(name), temporary: f.path("." + name + ".tmp"), write: write}
}

func (f *Folder) remove(names ...string) error {
	for _, name := range names {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
