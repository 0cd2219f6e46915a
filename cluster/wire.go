package cluster

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// protocol is part of the build, so it must rise with any change to the messages of this file.
const protocol = 1

// runID is drawn afresh by each coordinator, so that no message of one can be taken for another's.
type runID string

// The subjects of a run.
const (
	toQueue    = "work"   // batches, into the stream
	toShelf    = "get"    // requests for parts of what is too large or too widely shared for the queue
	toAnswers  = "answer" // parts of answers
	toRoster   = "here"   // workers' signs of life
	toLiveness = "alive"  // answered for as long as the coordinator is connected
)

func (id runID) subject(last string) string { return "tempera.run." + string(id) + "." + last }

// Coordinators post notices to a group at each beat, and at once to whoever says hello.
func noticeSubject(group string) string { return "tempera.group." + group + ".runs" }
func helloSubject(group string) string  { return "tempera.group." + group + ".hello" }

// notice and presence are JSON, so that other versions can read enough of them to explain a refusal.
type notice struct {
	Run   runID
	Build string
	Lease time.Duration
	Ended bool
}

type presence struct {
	Worker, Name string
	// Slots is 0 for a worker that leaves, or that was refused.
	Slots   int
	Refusal string
}

// post sends a message that is repeated or can be done without.
func post[T notice | presence](l *link, subject string, message T) {
	if data, err := json.Marshal(message); err == nil {
		_ = l.Publish(subject, data)
	}
}

// ticket starts a message of the queue. The request follows, unless it is too large and waits on the shelf.
type ticket struct{ Round, Batch uint64 }

// want asks for a part of something on the shelf. The reply is the whole size and then the part, or empty if it is gone.
type want struct {
	Kind           wantKind
	Number, Offset uint64
}

type wantKind uint8

const (
	wantOffer wantKind = iota
	wantBrief
	wantRequest
)

// label starts each part of an answer.
type label struct {
	Ticket ticket
	// Transfer keeps apart the parts from two workers that did the same batch.
	Transfer, Offset, Size uint64
	Took                   time.Duration
	// Failed says that the answer is the text of an error.
	Failed bool
}

type header interface{ ticket | want | label | uint64 }

func frame[T header](head T, body []byte) []byte {
	data, _ := binary.Append(make([]byte, 0, binary.Size(head)+len(body)), binary.LittleEndian, head) // fails only for types of no fixed size
	return append(data, body...)
}

func unframe[T header](data []byte) (head T, body []byte, ok bool) {
	n, err := binary.Decode(data, binary.LittleEndian, &head)
	return head, data[n:], err == nil
}

// errGone says that the coordinator has moved on from what was asked for.
var errGone = errors.New("the coordinator no longer has it")

// servePart answers a want from whole, which is nil if it is gone.
func (l *link) servePart(msg *nats.Msg, whole []byte, offset uint64) {
	var reply []byte
	if size := uint64(len(whole)); offset < size {
		reply = frame(size, whole[offset:min(size, offset+uint64(l.room()))])
	}
	_ = msg.Respond(reply) // the asker repeats
}

// fetch gets something from a coordinator's shelf, in as many parts as the server's payload limit calls for.
func (l *link) fetch(ctx context.Context, run notice, kind wantKind, number uint64) ([]byte, error) {
	var whole []byte
	for {
		reply, err := l.ask(ctx, run.Run.subject(toShelf), frame(want{kind, number, uint64(len(whole))}, nil), beatOf(run.Lease))
		if err != nil {
			return nil, err
		}
		size, part, ok := unframe[uint64](reply)
		if !ok || len(part) == 0 {
			return nil, errGone
		}
		if whole = append(whole, part...); uint64(len(whole)) >= size {
			return whole, nil
		}
	}
}

// send hands an answer to the coordinator, and returns once it has every part.
func (l *link) send(ctx context.Context, run notice, head label, whole []byte) error {
	for head.Size = uint64(len(whole)); head.Offset < head.Size; {
		end := min(head.Size, head.Offset+uint64(l.room()))
		if _, err := l.ask(ctx, run.Run.subject(toAnswers), frame(head, whole[head.Offset:end]), beatOf(run.Lease)); err != nil {
			return err
		}
		head.Offset = end
	}
	return nil
}
