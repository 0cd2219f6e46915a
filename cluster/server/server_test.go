package server

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"
	"testing"
)

// Check opens no socket, so none of these addresses is ever bound.
func TestOnlyLoopbackIsOpenToAll(t *testing.T) {
	for _, address := range []string{"", "4222", ":0", "localhost:1", "127.0.0.1:1", "[::1]:1"} {
		if options, err := (Settings{Address: address}).options(); err != nil || !isLoopback(options.Host) {
			t.Errorf("%q: %v", address, err)
		}
	}
	certified := &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: x509.NewCertPool()}
	for _, address := range []string{"0.0.0.0:1", "[::]:1", "192.0.2.1:1", "node.example:1"} {
		for _, open := range []Settings{{Address: address}, {Address: address, TLS: &tls.Config{}}} {
			if err := open.Check(); err == nil || !strings.Contains(err.Error(), "needs a token") {
				t.Errorf("%+v: %v", open, err)
			}
		}
		for _, guarded := range []Settings{{Address: address, Token: "t"}, {Address: address, User: "u", Password: "p"}, {Address: address, TLS: certified}} {
			if err := guarded.Check(); err != nil {
				t.Errorf("%+v: %v", guarded, err)
			}
		}
	}
}

func TestBadSettings(t *testing.T) {
	for _, bad := range []Settings{{Address: "localhost"}, {Address: ":70000"}, {Address: "nats://127.0.0.1:1"}, {User: "u"}, {Token: "t", User: "u", Password: "p"}} {
		if bad.Check() == nil {
			t.Errorf("%+v passed", bad)
		}
	}
}

func TestBusyPortAndTidying(t *testing.T) {
	first, err := Start(t.Context(), Settings{Address: ":0"})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Start(t.Context(), Settings{Address: strings.TrimPrefix(first.URL(), "nats://")}); err == nil || !strings.Contains(err.Error(), "listening") {
		t.Errorf("a second server on the port: %v", err)
	}
	first.Close()
	if _, err := os.Stat(first.folder); err == nil {
		t.Errorf("%s is still there", first.folder)
	}
}
