package testkit

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// KeyPair names the PEM files of a certificate and its key.
type KeyPair struct{ Certificate, Key string }

// Certificate makes a self-signed certificate for 127.0.0.1, which serves a server, a client and their authority.
func Certificate(tb testing.TB) KeyPair {
	tb.Helper()
	public, private, keyErr := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certificate, signErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, encodeErr := x509.MarshalPKCS8PrivateKey(private)
	folder := tb.TempDir()
	pair := KeyPair{filepath.Join(folder, "certificate.pem"), filepath.Join(folder, "key.pem")}
	if err := errors.Join(keyErr, signErr, encodeErr,
		os.WriteFile(pair.Certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600),
		os.WriteFile(pair.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600)); err != nil {
		tb.Fatal(err)
	}
	return pair
}

// Load returns the pair for a tls.Config, and a pool that trusts it.
func (p KeyPair) Load(tb testing.TB) ([]tls.Certificate, *x509.CertPool) {
	tb.Helper()
	certificate, err := tls.LoadX509KeyPair(p.Certificate, p.Key)
	if err != nil {
		tb.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(certificate.Leaf)
	return []tls.Certificate{certificate}, roots
}
