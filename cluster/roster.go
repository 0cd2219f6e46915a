package cluster

import (
	"encoding/json"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
)

// roster follows who is working. It serves the log and the size of batches: no result depends on it.
type roster struct {
	log *zerolog.Logger

	mu      sync.Mutex
	members map[string]member
	total   int
	// changed holds a value when a round should look at the slots again.
	changed chan struct{}
}

type member struct {
	presence
	heard time.Time
}

func newRoster(log *zerolog.Logger, ownSlots int) *roster {
	return &roster{log: log, members: map[string]member{}, total: ownSlots, changed: make(chan struct{}, 1)}
}

func (r *roster) slots() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.total
}

func (r *roster) hear(msg *nats.Msg) {
	var p presence
	if json.Unmarshal(msg.Data, &p) != nil || p.Slots < 0 || p.Slots > mostSlots {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	before, known := r.members[p.Worker]
	r.total += p.Slots - before.Slots
	if r.members[p.Worker] = (member{p, time.Now()}); p.Slots == 0 {
		delete(r.members, p.Worker)
	}
	switch {
	case p.Refusal != "":
		r.log.Warn().Str("worker", p.Name).Str("reason", p.Refusal).Msg("a worker was refused")
	case known && p.Slots == 0:
		r.log.Info().Str("worker", p.Name).Int("workers", r.total).Msg("a worker left")
	case !known && p.Slots > 0:
		r.log.Info().Str("worker", p.Name).Int("workers", r.total).Msg("a worker joined")
		select {
		case r.changed <- struct{}{}:
		default:
		}
	}
}

func (r *roster) dropSilent(lease time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, m := range r.members {
		if time.Since(m.heard) > lease {
			delete(r.members, id)
			r.total -= m.Slots
			r.log.Warn().Str("worker", m.Name).Int("workers", r.total).Msg("a worker fell silent; its work goes to the others")
		}
	}
}
