package testenv

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// Certificate makes a certificate for 127.0.0.1 that is its own authority. It
// returns its files, and a server's settings that present it and trust it.
func Certificate(t testing.TB) (certFile, keyFile string, server *tls.Config) {
	t.Helper()
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(key))})
	server = &tls.Config{Certificates: []tls.Certificate{Must(tls.X509KeyPair(certPEM, keyPEM))}, ClientCAs: x509.NewCertPool()}
	server.ClientCAs.AppendCertsFromPEM(certPEM)
	dir := t.TempDir()
	return WriteFile(t, dir, "cert.pem", string(certPEM)), WriteFile(t, dir, "key.pem", string(keyPEM)), server
}
