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
	"time"

	"github.com/tempera-smc/tempera/internal/recipe"
	"github.com/tempera-smc/tempera/internal/sampling"
	"github.com/tempera-smc/tempera/internal/table"
	"github.com/tempera-smc/tempera/particles"
)

const (
	recordKind    = "run folder"
	recordVersion = 1
)

// Record is a whole run, as a checkpoint holds it.
type Record struct {
	Recipe  *recipe.Recipe
	Model   recipe.Description
	Plan    sampling.Plan
	Source  Source
	Command Command
	// Flags holds the flags of the first fit that decide the result, as they were given.
	Flags map[string]string

	// State is the sampler's. Result is nil until the run is finished.
	State  []byte
	Result *sampling.Result

	// Updates counts the times that rows were added.
	Updates int
	// Copies holds the digest of each readable copy of the model or the data that the folder has been given.
	Copies []Digest
}

// Source says where the data came from, and how it was read.
type Source struct {
	Path      string
	Digest    Digest
	Options   table.Options
	Selection table.Selection
}

// Command computes the likelihood of a recipe that is External. It stays with the run, and is never sent to a worker.
type Command struct {
	Line, Dir string
	Timeout   time.Duration
	// Answers are a few of its values, by which to tell that it has changed.
	Answers []float64
}

// Digest is the SHA-256 of a file.
type Digest [sha256.Size]byte

// DigestOf reads a regular file. Anything else, such as a pipe that has been read, counts as absent.
func DigestOf(path string) (digest Digest, err error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return digest, fs.ErrNotExist
	}
	file, err := os.Open(path)
	if err != nil {
		return digest, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return Digest(hash.Sum(nil)), err
}

// Changed reports whether the file is still there, with other content than was read.
func (s Source) Changed() bool {
	digest, err := DigestOf(s.Path)
	return err == nil && digest != s.Digest
}

func (r *Record) write(w io.Writer) error {
	return particles.WriteSnapshot(w, recordKind, recordVersion, r)
}

func readRecord(path string) (*Record, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := new(Record)
	if err := particles.ReadSnapshot(file, recordKind, recordVersion, r); err != nil {
		return nil, fmt.Errorf("%s cannot be used: %w", path, err)
	}
	if r.Recipe == nil {
		return nil, fmt.Errorf("%s cannot be used: it holds no model", path)
	}
	return r, nil
}

// Read returns the run in a folder, finished or not. It changes nothing and takes no lock.
func Read(dir string) (*Record, error) {
	if err := checkIsRun(dir); err != nil {
		return nil, err
	}
	r, err := readRecord(filepath.Join(dir, checkpointName))
	if err != nil {
		return nil, err
	}
	for _, name := range []string{dataName, modelName} {
		path := filepath.Join(dir, name)
		digest, err := DigestOf(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if _, isCopy := r.copies()[name]; isCopy && err == nil && !slices.Contains(r.Copies, digest) {
			return nil, fmt.Errorf("%s has changed since the run saved it, and a run is tied to its model and data: "+
				"remove that file to go on with them as they were, or start again with smc fit", path)
		}
	}
	return r, nil
}

func checkIsRun(dir string) error {
	switch info, err := os.Stat(dir); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no run folder %s: smc fit --out writes one", dir)
	case err != nil:
		return err
	case !info.IsDir():
		return fmt.Errorf("%s is a file: RUN is the folder that smc fit --out wrote", dir)
	}
	if !exists(filepath.Join(dir, checkpointName)) {
		return fmt.Errorf("%s holds no run, since it has no checkpoint: smc fit --out writes one", dir)
	}
	return nil
}

// Pending returns the update of a run that was begun and not finished, or nil.
func Pending(dir string, run *Record) (*Record, error) {
	update, err := readRecord(filepath.Join(dir, updateName))
	if errors.Is(err, fs.ErrNotExist) || err == nil && update.Updates <= run.Updates {
		return nil, nil
	}
	return update, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
