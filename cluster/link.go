package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// link is a connection that comes back by itself for as long as the server would let it in.
type link struct {
	*nats.Conn
	streams jetstream.JetStream
	log     *zerolog.Logger
	// alive ends, with the reason, when the connection is closed for good.
	alive context.Context
}

const redial = 250 * time.Millisecond

var errClosed = errors.New("the connection to the cluster is closed")

// checkURL never quotes the URL, which may hold a password.
func checkURL(list string) error {
	for address := range strings.SplitSeq(list, ",") {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") ||
			!slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) {
			return errors.New("the cluster's URL must look like nats://HOST:PORT or tls://HOST:PORT, with any signs in a password percent-encoded")
		}
	}
	return nil
}

// address names the server without the secrets that its URL may hold.
func (s Settings) address() string {
	if s.Embedded != nil {
		return "the embedded server"
	}
	return s.URL[strings.LastIndex(s.URL, "@")+1:]
}

// connect waits for the server, unless it is there and says no.
func connect(ctx context.Context, s Settings) (*link, error) {
	alive, end := context.WithCancelCause(context.Background())
	l := &link{log: s.Logger, alive: alive}
	options := slices.Concat(s.access(), l.handlers(s.address(), end))
	var said time.Time
	for {
		var err error
		if l.Conn, err = nats.Connect(s.URL, options...); err == nil {
			break
		}
		if !mayPass(err) || s.Embedded != nil {
			end(err)
			return nil, explain(s.address(), err)
		}
		if time.Since(said) >= reminder {
			said = time.Now()
			s.Logger.Warn().Str("server", s.address()).AnErr("reason", err).Msg("waiting for the server")
		}
		if !pause(ctx, redial) {
			end(err)
			return nil, fmt.Errorf("no server answered at %s: %w", s.address(), context.Cause(ctx))
		}
	}
	var err error
	if l.streams, err = jetstream.New(l.Conn); err != nil {
		l.Close()
	}
	return l, err
}

func (s Settings) access() []nats.Option {
	// Nothing is buffered while the server is away: every sender repeats what matters, and the rest would be stale.
	options := []nats.Option{nats.Name("tempera"), nats.MaxReconnects(-1), nats.ReconnectWait(redial), nats.ReconnectBufSize(-1),
		nats.PingInterval(10 * time.Second), nats.MaxPingsOutstanding(3), nats.Timeout(5 * time.Second), nats.NoCallbacksAfterClientClose()}
	if s.Embedded != nil {
		options = append(options, nats.InProcessServer(s.Embedded))
	} else if s.TLS != nil {
		options = append(options, nats.Secure(s.TLS))
	}
	if s.Token != "" {
		options = append(options, nats.Token(s.Token))
	}
	if s.User != "" {
		options = append(options, nats.UserInfo(s.User, s.Password))
	}
	if s.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(s.CredentialsFile))
	}
	return options
}

func (l *link) handlers(address string, end context.CancelCauseFunc) []nats.Option {
	return []nats.Option{
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			l.log.Warn().Str("server", address).AnErr("reason", err).Msg("lost the server; waiting for it")
		}),
		nats.ReconnectHandler(func(*nats.Conn) { l.log.Info().Str("server", address).Msg("the server is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				end(explain(address, err))
				return
			}
			l.log.Warn().Str("server", address).AnErr("reason", err).Msg("trouble with the server")
		}),
		nats.ClosedHandler(func(conn *nats.Conn) { end(explain(address, errors.Join(conn.LastError(), errClosed))) }),
	}
}

// mayPass tells a server that is absent or starting from one that refuses.
func mayPass(err error) bool {
	if errors.Is(err, nats.ErrTLS) {
		return false
	}
	network, isNetwork := errors.AsType[*net.OpError](err)
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || isNetwork && network.Op != "remote error"
}

func explain(address string, err error) error {
	if errors.Is(err, nats.ErrAuthorization) {
		return fmt.Errorf("the server at %s refused the token or credentials", address)
	}
	return fmt.Errorf("cannot use the server at %s: %w", address, err)
}

// during returns a context that also ends when the connection does.
func (l *link) during(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(l.alive, func() { cancel(context.Cause(l.alive)) })
	return ctx, func() { stop(); cancel(nil) }
}

// room is how many bytes fit in one message beside its header.
func (l *link) room() int {
	const header, most = 256, 1 << 20
	return max(header, int(min(most, l.MaxPayload()))-header)
}

// ask repeats a request until it is answered, giving each try longer in case the network is only slow.
func (l *link) ask(ctx context.Context, subject string, data []byte, beat time.Duration) ([]byte, error) {
	for patience := 3 * beat; ; {
		try, cancel := context.WithTimeout(ctx, patience)
		reply, err := l.RequestWithContext(try, subject, data)
		cancel()
		switch {
		case err == nil:
			return reply.Data, nil
		case errors.Is(err, nats.ErrMaxPayload):
			return nil, err
		case errors.Is(err, context.DeadlineExceeded):
			patience = min(2*patience, 60*beat)
		}
		if !pause(ctx, beat/4) {
			return nil, context.Cause(ctx)
		}
	}
}

// pause sleeps, and reports whether the context is still alive.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
	return ctx.Err() == nil
}

// every calls do at each beat until the context ends.
func every(ctx context.Context, beat time.Duration, do func()) {
	for pause(ctx, beat) {
		do()
	}
}
