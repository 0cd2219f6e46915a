package cli

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tempera-smc/tempera/cluster"
)

// The environment variables that hold secrets.
const tokenVariable, passwordVariable = "SMC_TOKEN", "SMC_PASSWORD"

// accessFlags say who may use a cluster's server. They are never stored.
type accessFlags struct {
	token, tokenFile, user, passwordFile, creds string
	certificate, key, authority                 string
}

func (f *accessFlags) add(cmd *cobra.Command) *pflag.FlagSet {
	return addFlags(cmd, "Cluster access", func(flags *pflag.FlagSet) {
		flags.StringVar(&f.token, "token", "", "the server's `TOKEN`; safer in "+tokenVariable+" or a file, since others can see a command line")
		flags.StringVar(&f.tokenFile, "token-file", "", "read the token from `FILE`")
		flags.StringVar(&f.user, "user", "", "log in as `NAME`, with the password in "+passwordVariable+" or a file")
		flags.StringVar(&f.passwordFile, "password-file", "", "read the password from `FILE`")
		flags.StringVar(&f.creds, "creds", "", "a NATS credentials `FILE`")
		flags.StringVar(&f.certificate, "tls-cert", "", "this side's certificate, a PEM `FILE`")
		flags.StringVar(&f.key, "tls-key", "", "its key, a PEM `FILE`")
		flags.StringVar(&f.authority, "tls-ca", "", "the authority that the other side's certificate must come from, a PEM `FILE`")
	})
}

// settings reads the secrets and certificates. The TLS configuration suits a server as well as a client.
func (f accessFlags) settings() (s cluster.Settings, err error) {
	s.User, s.CredentialsFile = f.user, f.creds
	switch {
	case f.token != "" && f.tokenFile != "":
		return s, errors.New("give --token or --token-file, not both")
	case f.user != "":
		if s.Password, err = secret("--password-file", f.passwordFile, passwordVariable); err == nil && s.Password == "" {
			err = fmt.Errorf("--user needs a password, in %s or --password-file", passwordVariable)
		}
	case f.passwordFile != "":
		return s, errors.New("--password-file needs --user")
	case f.creds != "":
		_, err = os.Stat(f.creds)
	default:
		s.Token, err = secret("--token-file", f.tokenFile, tokenVariable)
		s.Token = cmp.Or(f.token, s.Token)
	}
	if (f.user != "" || f.creds != "") && f.token+f.tokenFile != "" || f.user != "" && f.creds != "" {
		return s, errors.New("give only one of a token, --user and --creds")
	}
	if err == nil {
		s.TLS, err = f.encryption()
	}
	return s, err
}

// secret reads a file if there is one, and else the environment. An empty file must not leave a server open.
func secret(flag, path, variable string) (string, error) {
	if path == "" {
		return os.Getenv(variable), nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", flag, err)
	}
	text := strings.TrimSpace(string(content))
	if text == "" {
		return "", fmt.Errorf("%s: %s is empty", flag, path)
	}
	return text, nil
}

func (f accessFlags) encryption() (*tls.Config, error) {
	if f.certificate+f.key+f.authority == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if (f.certificate == "") != (f.key == "") {
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	if f.certificate != "" {
		own, err := tls.LoadX509KeyPair(f.certificate, f.key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{own}
	}
	if f.authority != "" {
		content, err := os.ReadFile(f.authority)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		trusted := x509.NewCertPool()
		if !trusted.AppendCertsFromPEM(content) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", f.authority)
		}
		config.RootCAs, config.ClientCAs, config.ClientAuth = trusted, trusted, tls.RequireAndVerifyClientCert
	}
	return config, nil
}
