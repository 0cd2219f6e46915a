package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamPrefix = "TEMPERA_"
	consumerName = "workers"
	// queueBytes is reserved on the server for a run. A batch that does not fit is sent again later.
	queueBytes = 32 << 20
	// mostSlots bounds the pull requests that may wait. The server's default of 512 would turn workers away.
	mostSlots = 1 << 16
	// serverPatience bounds a call of the JetStream API.
	serverPatience = 5 * time.Second
)

func (id runID) stream() string { return streamPrefix + string(id) }

// openQueue creates a run's stream and the consumer that all its workers share, or whichever of them is missing.
func (l *link) openQueue(ctx context.Context, run notice) error {
	ctx, cancel := context.WithTimeout(ctx, serverPatience)
	defer cancel()
	config := jetstream.StreamConfig{
		Name: run.Run.stream(), Subjects: []string{run.Run.subject(toQueue)}, Retention: jetstream.WorkQueuePolicy,
		Storage: jetstream.MemoryStorage, MaxBytes: queueBytes, Discard: jetstream.DiscardNew,
	}
	stream, err := l.streams.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if stream, err = l.streams.CreateStream(ctx, config); isRefusal(err) {
			// Some accounts are given disk only.
			config.Storage = jetstream.FileStorage
			stream, err = l.streams.CreateStream(ctx, config)
		}
	}
	if err == nil {
		_, err = stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: run.Lease, MaxWaiting: mostSlots, MaxAckPending: mostSlots,
		})
	}
	switch {
	case errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return errors.New("the server has no JetStream for this account: start it with -js")
	case err != nil:
		return fmt.Errorf("creating a work queue of %d MB on the server: %w", queueBytes>>20, err)
	}
	return nil
}

func isRefusal(err error) bool {
	_, refused := errors.AsType[*jetstream.APIError](err)
	return refused
}

// held counts the batches that the server holds, waiting or leased.
func (l *link) held(ctx context.Context, id runID) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, serverPatience)
	defer cancel()
	consumer, err := l.streams.Consumer(ctx, id.stream(), consumerName)
	if err != nil {
		return 0, err
	}
	info := consumer.CachedInfo()
	return info.NumPending + uint64(max(0, info.NumAckPending)), nil
}

// removeOrphans deletes the queues of coordinators that were killed.
// One that is merely cut off from the server loses nothing by it, since it makes its queue again.
func (l *link) removeOrphans(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, serverPatience)
	defer cancel()
	for name := range l.streams.StreamNames(ctx, jetstream.WithStreamListSubject(runID("*").subject(toQueue))).Name() {
		id, ours := strings.CutPrefix(name, streamPrefix)
		if ours && l.isAbsent(ctx, runID(id)) && l.streams.DeleteStream(ctx, name) == nil {
			l.log.Info().Str("run", id).Msg("removed the queue of a run whose coordinator is gone")
		}
	}
}

// isAbsent is true only if the server says that nobody listens. A coordinator that is slow to answer is still there.
func (l *link) isAbsent(ctx context.Context, id runID) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := l.RequestWithContext(ctx, id.subject(toLiveness), nil)
	return errors.Is(err, nats.ErrNoResponders)
}
