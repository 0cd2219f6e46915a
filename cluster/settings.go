package cluster

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"regexp"
	"runtime"
	"time"

	"github.com/rs/zerolog"
)

// Settings say how to reach the server and how to take part. None of them changes a result.
type Settings struct {
	// URL names the server, or several of one NATS cluster with commas between. The default is nats://127.0.0.1:4222.
	URL string
	// Embedded, if not nil, is a server in this process, to be used in place of URL.
	Embedded Embedded

	// Token, or User and Password, or a CredentialsFile with a JWT and its seed, are for a server that asks for them.
	Token           string
	User, Password  string
	CredentialsFile string
	// TLS, if not nil, refuses a server that does not encrypt.
	TLS *tls.Config

	// Group keeps users of one server apart: a worker serves only the runs of its own group.
	Group string
	// Workers is how many likelihoods this process evaluates at once. The default is the number of cores.
	// A coordinator does none of the work if it is negative.
	Workers int
	// Lease, on a coordinator, is how long a worker may be silent before its work goes to another.
	// The default is 15 seconds. A live worker renews it, so a likelihood may take longer.
	Lease time.Duration
	// MaxIdle, if positive, ends [Work] when it has had no run to serve for so long.
	MaxIdle time.Duration
	// Logger, if not nil, is told who comes and goes, and what is being waited for. It is never given a secret.
	Logger *zerolog.Logger
}

// Embedded is a server that can be reached without a socket, such as that of the subpackage server.
type Embedded interface {
	InProcessConn() (net.Conn, error)
}

const (
	usualLease    = 15 * time.Second
	shortestLease = 100 * time.Millisecond
	// reminder is how often a wait is mentioned again in the log.
	reminder = 30 * time.Second
)

var plainName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// Check reports what is wrong with the settings, without opening a socket.
func (s Settings) Check() error {
	_, err := s.complete()
	return err
}

// complete fills in the defaults.
func (s Settings) complete() (Settings, error) {
	silent := zerolog.Nop()
	s.URL, s.Group = cmp.Or(s.URL, "nats://127.0.0.1:4222"), cmp.Or(s.Group, "default")
	s.Workers, s.Lease = max(0, cmp.Or(s.Workers, runtime.GOMAXPROCS(0))), cmp.Or(s.Lease, usualLease)
	s.Logger = cmp.Or(s.Logger, &silent)
	switch {
	case !plainName.MatchString(s.Group):
		return s, fmt.Errorf("the group %q must be at most 64 letters, digits, hyphens and underscores", s.Group)
	case s.Lease < shortestLease:
		return s, fmt.Errorf("a lease of %v is too short: give at least %v", s.Lease, shortestLease)
	case s.MaxIdle < 0:
		return s, fmt.Errorf("the time that a worker may be idle (%v) must not be negative", s.MaxIdle)
	}
	return s, checkURL(s.URL)
}

// beatOf is the interval of every sign of life, so that several must be missed before a lease runs out.
func beatOf(lease time.Duration) time.Duration { return min(time.Second, lease/5) }
