package directory

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

// TLSConfig says how to verify a server, and what to show it. Files are PEM.
type TLSConfig struct {
	// CAFile holds the authorities to trust; without it, the system's are.
	CAFile string
	// CertFile and KeyFile are a client certificate. The key may be in CertFile.
	CertFile, KeyFile string
	// ServerName is the name on the certificate, when that is not the host's.
	ServerName string
	// SkipVerify accepts any certificate.
	SkipVerify bool
}

func (c TLSConfig) load(host string) (*tls.Config, error) {
	config := &tls.Config{ServerName: cmp.Or(c.ServerName, host), InsecureSkipVerify: c.SkipVerify}
	if c.CAFile != "" {
		authorities, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("certificate authority: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("certificate authority: %s holds no PEM certificate", c.CAFile)
		}
	}
	if c.CertFile != "" || c.KeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.CertFile, cmp.Or(c.KeyFile, c.CertFile))
		if err != nil {
			return nil, fmt.Errorf("client certificate: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}
