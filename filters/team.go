package filters

import (
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tempera-smc/tempera/vec"
)

const (
	// blocksPerWorker is the least work that pays for another goroutine.
	blocksPerWorker = 4
	// blocksPerCall is the least work, over all the rows of a call, that pays for starting and stopping the helpers.
	blocksPerCall = 64
	// patience is how many times an idle helper looks for work, for some tens of microseconds, before it sleeps.
	patience = 1 << 15
)

// A team runs a job on every block of a cloud. A row is too short to wait for sleeping goroutines, so helpers spin
// between jobs, and the caller never waits for one that has not started: each worker takes the blocks of its own
// share, which stay in its cache from row to row, and then whatever is left of the others'.
type team struct {
	cloud   *cloud
	blocks  int
	workers []*worker
	shared  bool // the helpers take part in this call

	job      func(c *cloud, b *Block, index int)
	done     atomic.Int64 // blocks finished in this job
	panicked atomic.Pointer[any]

	running bool
	quit    atomic.Bool
	wake    chan struct{}
	group   errgroup.Group
}

type worker struct {
	block Block
	rng   vec.Rand
	_     [64]byte
	left  atomic.Int64 // blocks of this share not yet taken; they end at end
	end   int
	size  int
	_     [64]byte
}

func (t *team) reset(c *cloud, blocks, workers int) {
	t.cloud, t.blocks, t.shared = c, blocks, false
	if workers == 0 && blocks >= 2*blocksPerWorker {
		workers = runtime.GOMAXPROCS(0)
	}
	t.workers = resize(t.workers, max(1, min(workers, blocks/blocksPerWorker)))
	for i, w := range t.workers {
		if w == nil {
			w = new(worker)
			w.block.Rand = &w.rng
			t.workers[i] = w
		}
		w.end = blocks * (i + 1) / len(t.workers)
		w.size = w.end - blocks*i/len(t.workers)
	}
}

// plan decides whether a call that takes so many rows is worth the helpers.
func (t *team) plan(rows int) {
	t.shared = len(t.workers) > 1 && t.blocks*min(rows, blocksPerCall) >= blocksPerCall
}

// lead returns the caller's own block, for work outside a job.
func (t *team) lead() *Block { return &t.workers[0].block }

// each runs job on every block and returns when all are done. A panic on any worker is raised again on the caller.
func (t *team) each(job func(c *cloud, b *Block, index int)) {
	if !t.shared {
		for index := range t.blocks {
			job(t.cloud, t.lead(), index)
		}
		return
	}
	t.job = job
	t.done.Store(0)
	for _, w := range t.workers {
		w.left.Store(int64(w.size))
	}
	t.rouse()
	for spins := 1; t.done.Load() < int64(t.blocks); spins++ {
		if !t.drain(0) && spins%256 == 0 {
			runtime.Gosched()
		}
	}
	if cause := t.panicked.Swap(nil); cause != nil {
		panic(*cause)
	}
}

// rouse starts the helpers, or wakes those that sleep.
func (t *team) rouse() {
	if t.running {
		t.signal()
		return
	}
	if cap(t.wake) < len(t.workers) {
		t.wake = make(chan struct{}, len(t.workers))
	}
	t.running = true
	t.quit.Store(false)
	for i := 1; i < len(t.workers); i++ {
		t.group.Go(func() error {
			t.help(i)
			return nil
		})
	}
	// The newest goroutine is queued behind the caller, where another thread is slow to take it. Yielding starts it here.
	runtime.Gosched()
}

// signal leaves a token for every helper, asleep or not.
func (t *team) signal() {
	for range len(t.workers) - 1 {
		select {
		case t.wake <- struct{}{}:
		default:
			return
		}
	}
}

func (t *team) help(self int) {
	for idle := 1; !t.quit.Load(); idle++ {
		switch {
		case t.drain(self):
			idle = 0
		case idle > patience/len(t.workers):
			<-t.wake
			idle = 0
		case idle%1024 == 0:
			runtime.Gosched()
		}
	}
}

// drain works until no block is left to take, and reports whether it took any.
func (t *team) drain(self int) bool {
	taken := 0
	for k := range t.workers {
		share := t.workers[(self+k)%len(t.workers)]
		for seen := share.left.Load(); seen > 0; seen = share.left.Load() {
			// An atomic write waits for the last block's stores, so take several blocks at once while many are left.
			count := 1 + seen/4
			left := share.left.Add(-count)
			for place := left + count - 1; place >= max(left, 0); place-- {
				t.work(&t.workers[self].block, share.end-1-int(place))
				taken++
			}
		}
	}
	if taken > 0 {
		t.done.Add(int64(taken))
	}
	return taken > 0
}

func (t *team) work(b *Block, index int) {
	defer func() {
		if cause := recover(); cause != nil {
			kept := cause
			t.panicked.CompareAndSwap(nil, &kept)
		}
	}()
	t.job(t.cloud, b, index)
}

// stop ends the helpers, so that no goroutine outlives a call.
func (t *team) stop() {
	if !t.running {
		return
	}
	t.quit.Store(true)
	t.signal()
	_ = t.group.Wait() // helpers return no error
	t.running = false
}
