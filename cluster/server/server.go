// Package server embeds a NATS server with JetStream, so that a cluster needs nothing but the programs that take part.
//
// It is apart from package cluster so that a program that uses an existing server does not carry one.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"
)

// Settings say where a server listens and whom it lets in.
type Settings struct {
	// Address is HOST:PORT. Without a host it is the loopback address, and the default is 127.0.0.1:4222.
	// Port 0 takes any free port.
	Address string
	// Token, or User and Password, must then be given by every client.
	// An address other than loopback needs one of them, or TLS that verifies the clients' certificates.
	Token          string
	User, Password string
	// TLS, if not nil, is required of every client on the network.
	TLS *tls.Config
	// Logger, if not nil, receives the server's warnings, such as those of refused clients.
	Logger *zerolog.Logger
}

// Server is a running server. It serves as cluster.Settings.Embedded.
type Server struct {
	nats   *natsd.Server
	folder string
}

// Check reports what is wrong with the settings, without opening a socket.
func (s Settings) Check() error {
	_, err := s.options()
	return err
}

func (s Settings) options() (*natsd.Options, error) {
	host, port, err := splitAddress(cmp.Or(s.Address, ":4222"))
	certified := s.TLS != nil && s.TLS.ClientAuth == tls.RequireAndVerifyClientCert && s.TLS.ClientCAs != nil
	switch {
	case err != nil:
		return nil, err
	case s.Token != "" && s.User != "":
		return nil, errors.New("a server takes a token or a user, not both")
	case (s.User == "") != (s.Password == ""):
		return nil, errors.New("a user and a password go together")
	case !isLoopback(host) && s.Token == "" && s.User == "" && !certified:
		return nil, fmt.Errorf("listening on %s would let anyone who can reach it read the data and change the result: it needs a token or credentials", host)
	}
	const patience = 10 // seconds, for a login on a busy node
	return &natsd.Options{
		Host: host, Port: cmp.Or(port, natsd.RANDOM_PORT), NoSigs: true, JetStream: true,
		Authorization: s.Token, Username: s.User, Password: s.Password, AuthTimeout: patience,
		TLSConfig: s.TLS, TLSVerify: certified, TLSTimeout: patience,
	}, nil
}

func splitAddress(address string) (host string, port int, err error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, digits, err := net.SplitHostPort(address)
	number, badNumber := strconv.ParseUint(digits, 10, 16)
	if err != nil || badNumber != nil || strings.ContainsAny(host, "@/") {
		return "", 0, errors.New("the address to listen on must look like HOST:PORT or :PORT")
	}
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	return host, int(number), nil
}

// isLoopback trusts no name, since a name may resolve to anything.
func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback()
}

// Start returns once the server listens. The context bounds only that wait.
func Start(ctx context.Context, settings Settings) (*Server, error) {
	options, err := settings.options()
	if err != nil {
		return nil, err
	}
	s := &Server{}
	// JetStream insists on a folder, though the queues are in memory.
	if s.folder, err = os.MkdirTemp("", "tempera-nats-"); err != nil {
		return nil, err
	}
	options.StoreDir = s.folder
	if s.nats, err = natsd.NewServer(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.folder))
	}
	silent := zerolog.Nop()
	log := relay{cmp.Or(settings.Logger, &silent), make(chan error, 1)}
	s.nats.SetLogger(log, false, false)
	s.nats.Start()
	if err := s.await(ctx, log.fatal); err != nil {
		s.Close()
		return nil, fmt.Errorf("the server did not start: %w", err)
	}
	log.Info().Str("url", s.URL()).Bool("loopback", isLoopback(options.Host)).Msg("listening for workers")
	if !isLoopback(options.Host) && settings.TLS == nil {
		log.Warn().Msg("without TLS, the token and the data cross the network unencrypted")
	}
	return s, nil
}

func (s *Server) await(ctx context.Context, fatal <-chan error) error {
	for !s.nats.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err := <-fatal:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		default:
		}
	}
	return nil
}

// URL is where the server listens. It holds no secret.
func (s *Server) URL() string { return s.nats.ClientURL() }

// InProcessConn connects without a socket. The client must still give the token or the password.
func (s *Server) InProcessConn() (net.Conn, error) { return s.nats.InProcessConn() }

// Close stops the server and removes its folder.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	_ = os.RemoveAll(s.folder) // it is temporary, and holds nothing
}

// relay passes the server's warnings on. It drops the traces, which would show secrets.
type relay struct {
	*zerolog.Logger
	fatal chan error
}

func (relay) Noticef(string, ...any) {}
func (relay) Debugf(string, ...any)  {}
func (relay) Tracef(string, ...any)  {}

func (r relay) Warnf(format string, values ...any)  { r.Debug().Msgf("server: "+format, values...) }
func (r relay) Errorf(format string, values ...any) { r.Warn().Msgf("server: "+format, values...) }

func (r relay) Fatalf(format string, values ...any) {
	select {
	case r.fatal <- fmt.Errorf(format, values...):
	default:
	}
}
